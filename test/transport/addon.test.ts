import { closeSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { type Addon, CLOCK_MONOTONIC, CLOCK_REALTIME, loadAddon } from '../../transport/sockets/addon.ts';
import { Batch } from '../../transport/sockets/batch.ts';
import { uint16 } from '../../transport/sockets/c-types.ts';
import { describeRequiring } from '../support/requirements.ts';

const AF_UNIX = 1;
const EAGAIN = 11;

describeRequiring('the addon', ['addon'], () => {
  const addon = loadAddon() as Addon;
  let sockets = 0;

  function boundSocket() {
    const fd = addon.socket(AF_UNIX, 0);
    const address = Buffer.concat([uint16(AF_UNIX), Buffer.from(`\0kptpd-test-${process.pid}-${sockets++}`)]);
    addon.bind(fd, address);
    onTestFinished(() => closeSync(fd));
    return { fd, address };
  }

  test('reads the clocks that Node reads', () => {
    const before = process.hrtime.bigint();
    const monotonicNs = addon.clockGettime(CLOCK_MONOTONIC);
    expect(monotonicNs).toBeGreaterThanOrEqual(before);
    expect(monotonicNs).toBeLessThanOrEqual(process.hrtime.bigint());
    expect(Math.abs(Number(addon.clockGettime(CLOCK_REALTIME)) / 1e6 - Date.now())).toBeLessThan(5000);
  });

  test('reads the kernel clock state when asked for no change', () => {
    const timex = addon.adjtimex({});
    expect(Math.abs(timex.timeSeconds - Date.now() / 1000)).toBeLessThan(5);
    expect(timex.tolerance).toBe(500 * 65536);
  });

  test.each([Number.NaN, Number.POSITIVE_INFINITY, '1', 1n])('refuses %s as a field of struct timex', (freq) => {
    expect(() => addon.adjtimex({ freq } as never)).toThrow('freq must be a finite number');
  });

  test('throws system errors with their code', () => {
    expect(() => addon.bind(-1, Buffer.alloc(16))).toThrow(expect.objectContaining({ code: 'EBADF', syscall: 'bind' }));
    expect(() => addon.clockGettime(1000)).toThrow(/EINVAL/);
    expect(() => addon.watch(-1, () => {})).toThrow(/EBADF/);
  });

  test('refuses missing and mistyped arguments', () => {
    const { constants: _constants, ...functions } = addon;
    for (const call of Object.values(functions) as ((...args: unknown[]) => unknown)[]) {
      expect(() => call()).toThrow(TypeError);
      expect(() => call('a', null, 1n, [])).toThrow(TypeError);
    }
  });

  test('stays inside the buffers that it is given', () => {
    const { fd } = boundSocket();
    const { slots } = new Batch(2);
    expect(() => addon.recvmmsg(fd, slots, 3, 0)).toThrow(RangeError);
    expect(() => addon.recvmmsg(fd, slots, -1, 0)).toThrow(RangeError);
    expect(() => addon.recvmmsg(fd, slots.subarray(1), 1, 0)).toThrow(RangeError);
    expect(() => addon.recvmmsg(fd, new Batch(65).slots, 65, 0)).toThrow(RangeError);
    expect(() => addon.sendmmsg(fd, slots, 2, 1)).toThrow(RangeError);
    expect(() => addon.sendmmsg(fd, slots, 2 ** 31 - 1, 1)).toThrow(RangeError);
    expect(() => addon.sendmmsg(fd, slots.fill(0xff), 0, 1)).toThrow(RangeError);
    expect(() => addon.queryInterface(fd, 0x8933, Buffer.alloc(16))).toThrow(RangeError);
    expect(() => addon.attachFilter(fd, Buffer.alloc(1 << 20))).toThrow(RangeError);
  });

  test('moves a batch in one call each way, and never blocks', () => {
    const [from, to] = [boundSocket(), boundSocket()];
    const [sent, received] = [new Batch(3), new Batch(8)];
    const texts = ['', 'one', 'x'.repeat(1920)];
    for (const [slot, text] of texts.entries()) sent.put(slot, Buffer.from(text), to.address);

    expect(addon.sendmmsg(from.fd, sent.slots, 0, 3)).toBe(3);
    expect(addon.recvmmsg(to.fd, received.slots, 8, 0)).toBe(3);
    expect(texts.map((_, slot) => received.payload(slot)?.toString())).toEqual(texts);
    expect(received.address(2)).toEqual(from.address);
    expect(addon.recvmmsg(to.fd, received.slots, 8, 0)).toBe(-EAGAIN);
  });

  test('lets a watcher be removed from its own callback, and twice', async () => {
    const { fd, address } = boundSocket();
    const batch = new Batch(1);
    batch.put(0, Buffer.from('unread'), address);
    addon.sendmmsg(fd, batch.slots, 0, 1);

    let calls = 0;
    const watcher = addon.watch(fd, () => {
      calls++;
      addon.unwatch(watcher);
    });
    await expect.poll(() => calls).toBe(1);
    addon.unwatch(watcher);
    await new Promise(setImmediate);
    expect(calls).toBe(1);
  });
});
