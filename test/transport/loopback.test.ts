import { createSocket } from 'node:dgram';
import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MULTICAST } from '../../protocol/link.ts';
import { createTransport } from '../../transport/open-transport.ts';
import { hostNowNs } from '../../transport/timestamps/host-time.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type TransportSettings } from '../../transport/transport.ts';
import { labTest } from '../support/lab-test.ts';
import { Probe, WITHOUT_ADDON } from '../support/probe.ts';
import { describeRequiring } from '../support/requirements.ts';
import { until } from '../support/until.ts';

const PORTS = { udp_event_port: 21319, udp_general_port: 21320 };
const CLOCK_AHEAD_NS = 3_600_000_000_000n;

let addresses = 0;
/** Of this process's own, so that test runs side by side do not meet. */
const freshAddress = () => `127.${1 + ((process.pid >> 8) % 250)}.${process.pid & 0xff}.${++addresses}`;

async function open(name = freshAddress(), settings: Partial<TransportSettings> = {}) {
  const received: { bytes: Buffer; from: string; timestampNs: bigint | undefined }[] = [];
  const transport = createTransport({
    name,
    settings: { ...DEFAULT_TRANSPORT_SETTINGS, ...PORTS, ...settings },
    toClockNs: (hostNs) => hostNs + CLOCK_AHEAD_NS,
    onNotice: () => {},
  });
  onTestFinished(() => transport.close());
  await transport.start({
    receive: (bytes, from, timestampNs) => received.push({ bytes: Buffer.from(bytes), from, timestampNs }),
    linkUp: () => {},
    linkDown: () => {},
  });
  return { name, transport, received };
}

function message(type: number, sequenceId: number) {
  const bytes = Buffer.alloc(44);
  bytes[0] = type;
  bytes.writeUInt16BE(sequenceId, 30);
  return bytes;
}

/** The kernel turns receive timestamps on a moment after the first socket asks. */
async function timestampingPair() {
  const [a, b] = [await open(), await open()];
  let sentCount = 0;
  await until('receive timestamps', () => {
    sentCount++;
    a.transport.sendEvent(message(0, addresses++), b.name, () => {});
    return b.received.some(({ timestampNs }) => timestampNs);
  });
  await until('the last of those', () => b.received.length === sentCount);
  b.received.length = 0;
  return [a, b] as const;
}

describeRequiring('a port on a local address', ['addon'], () => {
  test("timestamps each of a burst as it leaves and as it arrives, on the node's clock", async () => {
    const [a, b] = await timestampingPair();
    const sends = Array.from({ length: 200 }, (_, id) => {
      const send = { beforeNs: hostNowNs() + CLOCK_AHEAD_NS, timestampNs: 0n, afterNs: 0n };
      a.transport.sendEvent(message(0, id), b.name, (timestampNs) => Object.assign(send, { timestampNs }));
      expect(send.timestampNs).toBe(0n);
      return Object.assign(send, { afterNs: hostNowNs() + CLOCK_AHEAD_NS });
    });

    await until('the burst', () => b.received.length === sends.length);
    for (const [id, { beforeNs, timestampNs, afterNs }] of sends.entries()) {
      expect(b.received[id]).toMatchObject({ bytes: message(0, id), from: a.name });
      const order = [beforeNs, timestampNs, b.received[id]?.timestampNs ?? 0n, afterNs];
      expect(order.toSorted((x, y) => Number(x - y))).toEqual(order);
    }
  });

  test('sends the rest of a batch when some cannot leave, and what is queued when it closes', async () => {
    const [a, b] = [await open(), await open()];
    // Without SO_BROADCAST, the kernel refuses the second.
    const destinations = [b.name, '127.255.255.255', MULTICAST, 'no address'];
    for (let id = 0; id < 400; id++) a.transport.sendGeneral(message(8, id), destinations[id % 4] as string);
    a.transport.sendGeneral(Buffer.alloc(2000), b.name);
    await a.transport.close();

    await until('the batch', () => b.received.length === 100);
    expect(b.received.every(({ bytes }, index) => bytes.equals(message(8, index * 4)))).toBe(true);
    expect(a.transport.status().dropped.send_failed).toBe(301);
  });

  test('counts a datagram too large for PTP, and goes on', async () => {
    const { name, transport, received } = await open();
    const socket = createSocket('udp4').bind(0, '127.0.0.1').unref();
    for (const length of [9000, 0, 44]) socket.send(Buffer.alloc(length), PORTS.udp_general_port, name);
    await until('two datagrams', () => received.length === 2);
    socket.close();
    expect(transport.status().dropped.oversize).toBe(1);
  });

  test('counts what a flood overflows, lets timers run, and keeps its transmit timestamps', async () => {
    const [a, b] = await timestampingPair();
    for (let id = 0; id < 20_000; id++) a.transport.sendEvent(message(1, id), b.name, () => {});
    const timestampNs = await new Promise((resolve) => b.transport.sendEvent(message(0, 1), a.name, resolve));
    await new Promise(setImmediate);
    expect(timestampNs).toBeGreaterThan(0n);
    expect(b.received.length).toBeLessThanOrEqual(128);

    const { overload } = b.transport.status().dropped;
    expect(overload).toBeGreaterThan(0);
    await until('the rest', () => b.received.length + overload === 20_000);
  });

  test('leaves no descriptor open, whether it opened or not', async () => {
    const holder = await open();
    const before = readdirSync('/proc/self/fd').length;
    for (const name of [freshAddress(), holder.name]) await (await open(name)).transport.close();
    expect(readdirSync('/proc/self/fd')).toHaveLength(before);
  });
});

test('an address of the wrong family is refused with the remedy', async () => {
  await expect(open('::1')).rejects.toThrow('set network_transport to UDPv6');
});

describe.each([
  ['with the addon', {}],
  ['without the addon', WITHOUT_ADDON],
])('%s', (_, env) => {
  labTest('a taken port names its holder, and opens when it is free', async ({ lab }) => {
    const launch = { name: freshAddress(), settings: PORTS, env };
    const holder = await Probe.up(lab.localhost, launch);
    const second = new Probe(lab.localhost, launch);
    await second.untilFault('port-taken');
    expect((await second.status()).fault?.cause).toContain(`(pid ${holder.pid})`);

    await holder.stop();
    await second.untilEvents('up');
    expect((await second.status()).fault).toBeUndefined();
  });

  labTest('closing the transport lets the process end', async ({ lab }) => {
    const probe = await Probe.up(lab.localhost, { name: freshAddress(), settings: PORTS, env });
    probe.process.stdin?.end();
    expect(await probe.exited).toBe(0);
  });
});
