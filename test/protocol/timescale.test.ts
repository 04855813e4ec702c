// Which of a master's claims about the UTC offset and leap seconds are believed.
import { describe, expect, test } from 'vitest';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { announceBody } from './messages.ts';
import { chainOf, dateNs } from './networks.ts';
import { ScriptedPeer } from './scripted-peer.ts';

describe('a UTC offset', () => {
  const { ptpTimescale, currentUtcOffsetValid, timeTraceable } = FLAGS;
  function serve(peer, currentUtcOffset, flags, trueOffset) {
    for (let second = 0; second < 30; second++) {
      peer.serveOneSecond(announceBody({}, { currentUtcOffset }), BigInt(trueOffset) * 10n ** 9n, {
        flags: flags | ptpTimescale,
      });
    }
    return [peer.node.state, peer.clock.errorSeconds(), peer.node.snapshot().ignoredUtcOffset];
  }

  test.each([
    ['of 0 that is not valid is ignored', 0, 0, 37, 37],
    ['of 19 that is valid but not traceable is ignored', 19, currentUtcOffsetValid, 37, 37],
    ['that is negative is ignored', -37, 0, 37, 37],
    ['of 36 that is valid and traceable is taken', 36, currentUtcOffsetValid | timeTraceable, 37, 36],
    ['that is larger is taken', 38, 0, 37, 38],
    ['of 0 is taken with utc_offset 0', 0, 0, 0, 0],
  ])('%s', (_, stated, flags, utc_offset, used) => {
    const peer = new ScriptedPeer({}, { free_running: false, utc_offset });
    expect(serve(peer, stated, flags, used)).toEqual([
      'locked',
      expect.closeTo(0, 4),
      stated === used ? undefined : stated,
    ]);
  });

  test('that was once sure outlasts a restart of the receiver', () => {
    const peer = new ScriptedPeer({}, { free_running: false, step_threshold: 0.1 });
    serve(peer, 38, currentUtcOffsetValid | timeTraceable, 38);
    expect(serve(peer, 0, 0, 38)).toEqual(['locked', expect.closeTo(0, 4), 0]);
  });
});

describe('a leap flag', () => {
  test.each([
    ['2026-03-10', 0],
    ['2028-02-28', 0],
    ['2028-02-29', -1],
    ['2026-06-30', -1],
  ])('on %s moves the clocks by %d s', (day, seconds) => {
    const { time, top, hops } = chainOf(2, { grandmaster: { leap61: true }, startNs: dateNs(`${day}T23:58:00Z`) });
    time.runFor(180);
    expect([top, ...hops].map(({ clock }) => clock.errorSeconds())).toEqual(
      [0, 1, 2].map(() => expect.closeTo(seconds, 4)),
    );
  });

  test("in a master's Announce is ignored in the middle of a month", () => {
    const peer = new ScriptedPeer({}, { free_running: false });
    const aheadNs = dateNs('2026-03-10T23:59:00Z') - peer.clock.nowNs();
    for (let second = 0; second < 62; second++) peer.serveOneSecond(announceBody(), aheadNs, { flags: FLAGS.leap61 });
    expect([peer.clock.errorSeconds(), peer.node.snapshot().timeProperties.leap]).toEqual([
      expect.closeTo(Number(aheadNs) / 1e9, 3),
      0,
    ]);
  });
});
