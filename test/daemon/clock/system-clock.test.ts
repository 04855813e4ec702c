import fc from 'fast-check';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { STA } from '../../../daemon/clock/timex.ts';
import { UserError } from '../../../text/user-error.ts';
import { FakeHost, snapshotOf } from './fake-host.ts';

const CLIENT = { node: { clientOnly: true } };
const total = (moves) => Number(moves.reduce((sum, move) => sum + move, 0n));

let host: FakeHost;
beforeEach(() => {
  vi.useFakeTimers();
  host = new FakeHost();
  return () => vi.useRealTimers();
});

describe('steering', () => {
  test('sets any frequency up to 10%, and returns what the kernel took', () => {
    const clock = host.open(CLIENT);
    const property = fc.property(fc.integer({ min: -1e8, max: 1e8 }), (ppb) => {
      expect(clock.setFrequency(ppb / 1e9) * 1e6).toBeCloseTo(host.ppm, 8);
      expect(host.ppm).toBeCloseTo(ppb / 1000, 4);
    });
    fc.assert(property, { seed: 1 });
    expect(clock.setFrequency(-0.9)).toBe(-0.1);
    clock.setFrequency(499e-6);
    expect(host.timex.tick).toBe(10_000);
  });

  test.each([1n, -1n, -1_000_000_000n, -1_500_000_000n, 189_345_600_123_456_789n])('steps by %s ns', (deltaNs) => {
    const clock = host.open(CLIENT);
    const beforeNs = clock.nowNs();
    clock.step(deltaNs);
    expect(clock.nowNs() - beforeNs).toBe(deltaNs);
  });

  test('does not take its own corrections for interference', () => {
    const clock = host.open(CLIENT);
    for (const frequency of [0.1, -0.1, 3e-6, 700e-6]) {
      clock.setFrequency(frequency);
      clock.step(-5_000_000_000n);
      host.pass(0.7);
    }
    expect([host.moves, host.log.lines, clock.status().interference]).toEqual([[], [], undefined]);
  });

  test('does not take a stall after its own write for interference', () => {
    const clock = host.open(CLIENT);
    const { read } = host;
    host.read = () => {
      if (host.ppm !== 0) {
        host.read = read;
        host.pass(0.2);
      }
      return read();
    };
    clock.setFrequency(0.01);
    host.pass(3);
    expect([host.moves, host.log.lines]).toEqual([[], []]);
  });

  test("does not put a killed daemon's slew back when it stops before a lock", () => {
    host.timex.tick = 11_000;
    const clock = host.open(CLIENT);
    clock.setFrequency(-20e-6);
    clock.close();
    expect(host.ppm).toBe(-20);
  });

  test('ends the slews that an earlier daemon left', () => {
    Object.assign(host.timex, { status: STA.PLL | STA.INS, offset: 4000, freq: 12 * 65_536 });
    host.adjtimeNs = 1e9;
    expect(host.open(CLIENT).frequency()).toBeCloseTo(12e-6, 12);
    expect([host.timex.status, host.timex.offset, host.adjtimeNs]).toEqual([0, 0, 0]);
  });

  test('leaves the learned frequency behind, not a slew', () => {
    const clock = host.open(CLIENT);
    clock.publish(snapshotOf('locked', { skew: 20e-6 }));
    clock.setFrequency(0.05);
    clock.close();
    expect(host.ppm).toBe(-20);
  });
});

describe("the kernel's status", () => {
  test('follows lock, holdover and loss', () => {
    const clock = host.open(CLIENT);
    clock.publish(
      snapshotOf('locked', { offsetSeconds: -3e-6, uncertaintySeconds: 3.9e-6, errorBoundSeconds: 89.5e-6 }),
    );
    expect(host.timex).toMatchObject({ status: 0, esterror: 5, maxerror: 90 });
    clock.publish(snapshotOf('holdover', { uncertaintySeconds: 0.25, errorBoundSeconds: 2 }));
    expect(host.timex).toMatchObject({ status: 0, esterror: 250_000, maxerror: 2e6 });
    for (const snapshot of [
      snapshotOf('holdover', { errorBoundSeconds: 17 }),
      snapshotOf('unlocked'),
      { ...snapshotOf('locked'), trust: 'relative' },
      snapshotOf('grandmaster'),
    ]) {
      clock.publish(snapshotOf('locked'));
      clock.publish(snapshot);
      expect(host.timex).toMatchObject({ status: STA.UNSYNC, esterror: 16e6, maxerror: 16e6 });
    }
  });

  test('has the TAI offset only once that is known to be valid', () => {
    const clock = host.open(CLIENT);
    clock.publish(snapshotOf('locked'));
    expect(host.timex.tai).toBe(0);
    clock.publish(snapshotOf('locked', {}, { currentUtcOffsetValid: true }));
    expect(host.timex.tai).toBe(37);
  });

  test.each([
    [1, STA.INS],
    [-1, STA.DEL],
  ])('keeps a leap of %i armed until it is cancelled', (leap, bit) => {
    const clock = host.open(CLIENT);
    clock.armLeap(leap);
    clock.publish(snapshotOf('locked'));
    expect(host.timex.status).toBe(bit);
    clock.armLeap(0);
    expect(host.timex.status).toBe(0);
  });
});

describe('other programs', () => {
  test('a step is known before the next timestamp is used', () => {
    const clock = host.open(CLIENT);
    host.jump(-2_500_000_000n);
    clock.fromHostNs(host.nowNs());
    expect(host.moves).toEqual([-2_500_000_000n]);
    expect(host.log.lines).toEqual(['warning: another program stepped the system clock by -2.500000 s']);
    expect(clock.status().interference?.kind).toBe('stepped');
  });

  test.each([
    ['frequency', () => Object.assign(host.timex, { tick: 10_004 }), 400_000],
    ['slightly different frequency', () => Object.assign(host.timex, { freq: 6554 }), 0],
    ['PLL', () => Object.assign(host.timex, { status: STA.PLL, offset: 300 }), 0],
    ['adjtime', () => Object.assign(host, { adjtimeNs: -1e9 }), -500_000],
  ])('a foreign %s is reported and undone', (_, interfere, movedNs) => {
    const clock = host.open(CLIENT);
    interfere();
    host.pass(3);
    clock.publish(snapshotOf('locked'));
    expect(total(host.moves)).toBe(movedNs);
    expect([host.ppm, host.timex.status & STA.PLL, host.timex.offset, host.adjtimeNs]).toEqual([0, 0, 0, 0]);
    expect(host.log.lines).toEqual([expect.stringContaining('another program is steering')]);
    expect(clock.status().interference?.kind).toBe('steered');
  });

  test('a suspend reaches the core, and blames nobody', () => {
    const clock = host.open(CLIENT);
    host.sleep(90_000_000_000n);
    host.pass(1);
    expect(host.moves).toEqual([90_000_000_000n]);
    expect(host.log.lines).toEqual(['warning: the host was suspended for 90.0 s']);
    expect(clock.status().interference).toBeUndefined();
  });

  test.each([
    ['23:59:59.9', -1_000_000_000n, []],
    ['23:59:58.9', 1_000_000_000n, []],
    ['23:59:50.0', 1_000_000_000n, [1_000_000_000n]],
  ])('a jump just after %s by %s ns is a leap second, or else a step', (time, deltaNs, moves) => {
    host = new FakeHost(`2025-06-30T${time}Z`);
    host.open(CLIENT);
    host.pass(0.104);
    host.jump(deltaNs);
    host.pass(1);
    expect(host.moves).toEqual(moves);
  });
});

describe('a clock that is not ours', () => {
  test('a never-locked grandmaster leaves it to the host daemon', () => {
    const clock = host.open();
    clock.setFrequency(-20e-6);
    Object.assign(host.timex, { status: STA.PLL, freq: 100 * 65_536 });
    host.pass(2);
    clock.publish(snapshotOf('grandmaster'));
    clock.close();
    expect([host.writes, host.log.lines]).toEqual([0, []]);
  });

  test.each([
    snapshotOf('grandmaster'),
    { ...snapshotOf('unlocked'), parent: undefined, withholding: { reason: 'not-synchronised' } },
  ])('it is handed back if the master goes before the first lock, to be $state', (snapshot) => {
    host.timex.freq = 7 * 65_536;
    const clock = host.open();
    clock.publish(snapshotOf('unlocked'));
    clock.setFrequency(0.01);
    expect(host.ppm).toBe(10_000);
    clock.publish(snapshot);
    expect(host.ppm).toBe(7);
  });

  test("the kernel's synchronised flag counts only while it is not our own word, and the clock is the host's", () => {
    const clocks = [{}, { daemon: { clock: 'virtual' } }, { daemon: { clock: 'virtual', virtual_offset: 1 } }].map(
      (each) => host.open(each),
    );
    const flags = () => clocks.map((clock) => clock.isSynchronised());
    expect(flags()).toEqual([false, false, false]);
    host.timex.status = 0;
    expect(flags()).toEqual([true, true, false]);
    clocks[0].publish(snapshotOf('locked'));
    expect([host.timex.status, clocks[0].isSynchronised()]).toEqual([0, false]);
  });

  test.each([{ node: { free_running: true } }, { ports: [{ serverOnly: true }, { serverOnly: true }] }])(
    '%j needs no privilege',
    (settings) => {
      host.isPrivileged = false;
      const clock = host.open(settings);
      expect(clock.setFrequency(1e-3)).toBe(0);
      clock.armLeap(1);
      clock.publish(snapshotOf('locked'));
      clock.close();
    },
  );

  test("the host daemon's slews and steps reach the core in full", () => {
    const clock = host.open({ node: { free_running: true } });
    host.timex.tick = 10_833;
    host.pass(0.6);
    Object.assign(host.timex, { tick: 10_000, freq: 2 * 65_536 });
    host.jump(-1_000_000n);
    host.pass(1.4);
    expect(total(host.moves)).toBe(0.6 * 83_300_000 + 1.4 * 2000 - 1_000_000);
    expect([host.writes, clock.status().interference]).toEqual([0, undefined]);
  });

  test('steering without the capability names the remedies', () => {
    host.isPrivileged = false;
    const open = () => host.open({ ports: [{}, { serverOnly: true }] });
    expect(open).toThrow(UserError);
    expect(open).toThrow(/CAP_SYS_TIME.*install-service.*--clock virtual.*--free_running 1/s);
  });
});
