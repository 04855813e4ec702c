// Ways in which a network can offer a wrong time, and how far each may move a clock.
import { describe, expect, test } from 'vitest';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { Network } from '../../simulator/network.ts';
import { chainOf, GRANDMASTER, grandmasterOf, identityOf, LAN, statesOf, worstErrorSeconds } from './networks.ts';

const FAST = { logSyncInterval: -3, logMinDelayReqInterval: -3 };
const MIDNIGHT_NS = BigInt(Date.UTC(2027, 0, 1)) * 1_000_000n;

describe('one bad Announce moves no clock:', () => {
  test.each([
    ['a wrong UTC offset', ({ body }) => Object.assign(body, { currentUtcOffset: 0 })],
    ['the wrong timescale', ({ header }) => Object.assign(header, { flags: header.flags & ~FLAGS.ptpTimescale })],
    ['a leap flag just before midnight', ({ header }) => Object.assign(header, { flags: header.flags | FLAGS.leap61 })],
  ])('%s', (_, spoil) => {
    const { time, hops, segments } = chainOf(2, {
      grandmaster: { ptpTimescale: true },
      hop: { step_threshold: 0.1 },
      port: FAST,
      startNs: MIDNIGHT_NS - 41_000_000_000n,
    });
    time.runUntil(37);
    segments[0].intercept = (flight) => {
      const message = decode(flight.bytes);
      if (message.body.type !== 'Announce') return [flight];
      segments[0].intercept = undefined;
      spoil(message);
      return [{ ...flight, bytes: encode(message) }];
    };
    for (let tenth = 0; tenth < 150; tenth++) {
      time.runFor(0.1);
      expect(worstErrorSeconds(hops)).toBeLessThan(10e-6);
    }
    expect([segments[0].intercept, statesOf(hops)]).toEqual([undefined, ['locked', 'locked']]);
  });
});

test('a slew ends when the master that asked for it is gone', () => {
  const { time, top, hops } = chainOf(1);
  time.runFor(60);
  top.jump(3600);
  time.runFor(30);
  top.stop();
  time.runFor(10);
  const errorSeconds = hops[0].clock.errorSeconds();
  time.runFor(300);
  expect(errorSeconds).toBeGreaterThan(1);
  expect(hops[0].clock.errorSeconds()).toBeCloseTo(errorSeconds, 3);
});

test('a first lock that needed no step leaves none for later', () => {
  const network = new Network(1);
  const [top, client] = [GRANDMASTER, {}].map((settings) => network.addHost({ settings }));
  network.connect([top, client], LAN);
  network.time.runFor(60);
  top.jump(-3600);
  network.time.runFor(20);
  expect(client.node.snapshot()).toMatchObject({ state: 'unlocked', stepCount: 0 });
});

test('a jump that no Delay_Resp can confirm is still inside the error bound, at every hop', () => {
  const { time, top, hops, segments } = chainOf(2);
  time.runFor(100);
  segments[0].up.loss = 1;
  time.runFor(20);
  top.jump(-1);
  for (const seconds of [10, 400]) {
    time.runFor(seconds);
    for (const hop of hops)
      expect(hop.node.estimate().errorBoundSeconds).toBeGreaterThan(worstErrorSeconds([hop], top));
  }
});

test('a free-running monitor that is far off does not lead the others when the grandmaster is lost', () => {
  const network = new Network(1);
  const monitor = network.addHost({ clock: { offsetSeconds: 300 }, settings: { free_running: true } });
  const [top, client] = [GRANDMASTER, {}].map((settings) => network.addHost({ settings }));
  network.connect([top, monitor, client], LAN);
  network.time.runFor(100);
  top.stop();
  network.time.runFor(100);
  expect(grandmasterOf(monitor)).toBe(identityOf(client));
  expect(worstErrorSeconds([client])).toBeLessThan(100e-6);
});

test('a newcomer with a wrong date takes the time of a serverOnly grandmaster, though it wins the election', () => {
  const network = new Network(1);
  const newcomer = network.addHost({ clock: { offsetSeconds: 7200 } });
  const [top, client] = [{}, { clientOnly: true }].map((settings) => network.addHost({ settings }));
  const segment = network.connect([top, client], LAN, (host) => ({ serverOnly: host === top }));
  network.time.runFor(60);
  newcomer.plugInto(segment, 'newcomer');
  network.time.runFor(60);
  expect(worstErrorSeconds([newcomer, client])).toBeLessThan(1e-3);
});
