// The primed exchange as a source beside the plain one.
import { beforeAll, describe, expect, test } from 'vitest';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { readPrimedMark } from '../../protocol/wire/primed-mark.ts';
import { addressOf, Network } from '../../simulator/network.ts';
import { Random } from '../../simulator/random.ts';
import { holdUntilBeacon, WIFI } from './access-point.ts';
import { eventsOf, GRANDMASTER, WRONG_CLOCK } from './networks.ts';

const MASTER = addressOf(0, 0);
const WARM_SECONDS = 100e-6;

/** Delays as they were measured over veth pairs, where the directions differ after a pause. */
const VETH = {
  first: (random, isDown) => (isDown ? 22e-6 : 20e-6) + 2e-6 * random.exponential(),
  behind: (random) => 2.2e-6 + 0.2e-6 * random.exponential(),
};

/** Gives a packet one delay if it follows a pause, and another just behind a packet in the same direction. */
function delayByPause(segment, time, { first, behind }) {
  const lastSeconds = new Map();
  // The plain messages meet the same delays, whether or not there are primed ones.
  const randoms = [1, 2, 3, 4].map((seed) => Random.fromSeed(seed));
  segment.intercept = (flight) => {
    const isDown = flight.from < flight.to;
    const isBehind = time.nowSeconds() - lastSeconds.get(flight.from) < WARM_SECONDS;
    lastSeconds.set(flight.from, time.nowSeconds());
    const random = randoms[Number(isDown) + (readPrimedMark(decode(flight.bytes)) ? 2 : 0)];
    return [{ ...flight, delaySeconds: (isBehind ? behind : first)(random, isDown) }];
  };
}

function rig({ hopCount = 1, link = {}, delays = VETH, port = {}, settings = {}, grandmaster = {} } = {}) {
  const network = new Network(1);
  const { time } = network;
  const master = network.addHost({ settings: { ...GRANDMASTER, ...grandmaster } });
  const hops = Array.from({ length: hopCount }, () => network.addHost({ clock: WRONG_CLOCK, settings }));
  const segments = hops.map((host, index) => network.connect([hops[index - 1] ?? master, host], link, port));
  if (delays) for (const segment of segments) delayByPause(segment, time, delays);
  const client = hops.at(-1);

  /** Also checks, each second, that the client is locked and inside its bound. */
  function run(seconds) {
    const [errors, methods] = [[], new Set()];
    for (let passed = 0; passed < seconds; passed++) {
      time.runFor(1);
      const { state, estimate, sources } = client.node.snapshot();
      errors.push(client.clock.errorSeconds());
      methods.add(sources.find(({ standing }) => standing === 'chosen')?.method);
      expect(state).toBe('locked');
      expect(Math.abs(errors.at(-1))).toBeLessThan(estimate.errorBoundSeconds);
    }
    const worstSeconds = Math.max(...errors.map(Math.abs));
    return { rmsSeconds: Math.hypot(...errors) / Math.sqrt(seconds), worstSeconds, methods: [...methods] };
  }
  return { time, master, client, segment: segments[0], run };
}

function settled(options, seconds = 200) {
  const { time, run, client } = rig(options);
  time.runFor(100);
  return { ...run(seconds), boundSeconds: client.node.estimate().errorBoundSeconds };
}

const PLAIN = { primed_exchange: false };
const keys = [{ id: 1, icvLength: 16, secret: Buffer.from('a key for tests') }];
const SIGNED = { authentication: { association: { spp: 1, keys, seqid_window: 3 }, activeKeyId: 1 } };

describe('where a cold path is slow', () => {
  test('it is five times closer than the plain one, with a tighter bound', () => {
    const [primed, plain] = [settled({}), settled({ port: PLAIN })];
    expect([primed.methods, plain.methods]).toEqual([['primed'], ['plain']]);
    expect(primed.rmsSeconds).toBeLessThan(plain.rmsSeconds / 5);
    expect(primed.boundSeconds).toBeLessThan(plain.boundSeconds / 2);
  });

  test.each([
    ['along four hops', { hopCount: 4 }],
    ['signed, beside unicast delay requests', { port: { ...SIGNED, hybrid_e2e: true } }],
    ['under peer delay', { port: { delay_mechanism: 'P2P' } }],
    ['under a master that serves TAI', { grandmaster: { ptpTimescale: true } }],
  ])('it is followed %s', (_, options) => {
    const { methods, rmsSeconds } = settled(options, 100);
    expect(methods).toEqual(['primed']);
    expect(rmsSeconds).toBeLessThan(0.3e-6);
  });

  test('it is left to the default servo', () => {
    const { time, client } = rig({ settings: { clock_servo: 'pi' } });
    time.runFor(60);
    expect(client.node.snapshot().sources).toMatchObject([{ method: 'plain', standing: 'chosen' }]);
  });

  test.each(['master', 'client'])('the lock is kept when the %s stops priming, and when it starts again', (end) => {
    const hosts = rig();
    const settings = { ...DEFAULT_NODE_SETTINGS, ...(end === 'master' ? GRANDMASTER : {}) };
    hosts.time.runFor(60);
    const changes = eventsOf(hosts.client, 'state');
    hosts[end].node.reconfigure(settings, [{ ...DEFAULT_PORT_SETTINGS, ...PLAIN }]);
    expect(hosts.run(30).methods).toEqual(['primed', 'plain']);
    hosts[end].node.reconfigure(settings, [DEFAULT_PORT_SETTINGS]);
    expect(hosts.run(100).methods).toEqual(['plain', 'primed']);
    expect(changes).toEqual([]);
  });
});

describe('a card that coalesces interrupts', () => {
  const first = (random) => 20e-6 + 2e-6 * random.exponential();
  let plainSeconds: number;
  beforeAll(() => {
    plainSeconds = settled({ delays: { first, behind: VETH.behind }, port: PLAIN }, 600).rmsSeconds;
  });

  test.each([
    ['at the client, for a steady 50 µs', (random, isDown) => VETH.behind(random) + (isDown ? 50e-6 : 0)],
    ['at the client, for a steady 10 µs', (random, isDown) => VETH.behind(random) + (isDown ? 10e-6 : 0)],
    ['at both ends, for up to 125 µs', (random) => VETH.behind(random) + 125e-6 * random.uniform()],
  ])('%s costs at most a tenth', (_, behind) => {
    const { rmsSeconds, methods } = settled({ delays: { first, behind } }, 600);
    expect(methods).toEqual(['plain']);
    expect(rmsSeconds).toBeLessThan(1.1 * plainSeconds);
  });
});

test.each([0, -3])(
  'at logSyncInterval %i, multicast that is held for 204.8 ms leaves it within 1 ms',
  (logSyncInterval) => {
    const { time, segment, run } = rig({ link: WIFI, delays: null, port: { logSyncInterval } });
    holdUntilBeacon(segment, time, MASTER, 0.2048);
    time.runFor(40);
    const { methods, worstSeconds } = run(200);
    expect(methods).toEqual(['primed']);
    expect(worstSeconds).toBeLessThan(1e-3);
  },
);
