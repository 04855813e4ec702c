import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../protocol/support/limits.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { pathTraceTlv } from '../../protocol/wire/path-trace-tlv.ts';
import { announceBody } from './messages.ts';
import { OUR_PORT, PEER_ADDRESS, ScriptedPeer } from './scripted-peer.ts';

const STRANGER = { clockIdentity: 0xccn, portNumber: 1 };
const correction = (ns) => ({ correctionField: ns << 16n });

describe('Sync', () => {
  test('pairs with its Follow_Up in either order, across the wrap of sequence numbers', () => {
    const peer = new ScriptedPeer().follow();
    peer.followUp(0xffff, 100n);
    peer.sync(0);
    peer.sync(0xffff);
    peer.followUp(0, 200n);
    expect(peer.transitsNs('down')).toEqual([100n, 200n]);
  });

  test('counts once when either half is doubled', () => {
    const peer = new ScriptedPeer().follow();
    for (const transitNs of [100n, 999n]) {
      peer.sync(1);
      peer.followUp(1, transitNs);
    }
    expect(peer.transitsNs('down')).toEqual([100n]);
    expect(peer.drops).toEqual({ duplicate: 2 });
  });

  test('that lost its Follow_Up does not pair with a later one of the same number', () => {
    const peer = new ScriptedPeer().follow();
    peer.sync(1);
    peer.time.runFor(LIMITS.exchangeSeconds + 1);
    peer.followUp(1, 100n);
    expect(peer.samples).toEqual([]);
    peer.sync(1);
    expect(peer.transitsNs('down')).toEqual([100n]);
  });

  test('is corrected by both correction fields, the asymmetry and the ingress latency', () => {
    const peer = new ScriptedPeer({ delayAsymmetry: 300, ingressLatency: 4000 }).follow();
    peer.sync(1, correction(1n));
    peer.followUp(1, 50_000n, correction(20n));
    expect(peer.transitsNs('down')).toEqual([50_000n - 4321n]);
  });

  test('from a one-step master of version 2.1, stating no interval, needs no Follow_Up', () => {
    const peer = new ScriptedPeer().follow();
    const header = { minorVersion: 1, logMessageInterval: 127, ...correction(30n) };
    peer.hear({ type: 'Sync', timestampNs: peer.clock.nowNs() - 100n }, header);
    expect(peer.transitsNs('down')).toEqual([70n]);
    expect(peer.snapshot.syncIntervalSeconds).toBe(1);
  });

  test('of two steps is never measured by its own timestamp', () => {
    const peer = new ScriptedPeer().follow();
    peer.hear({ type: 'Sync', timestampNs: peer.clock.nowNs() }, { flags: FLAGS.twoStep });
    expect(peer.samples).toEqual([]);
  });

  test.each([
    ['ptpTimescale', FLAGS.ptpTimescale, 37n],
    ['ptpTimescale and a valid offset', FLAGS.ptpTimescale | FLAGS.currentUtcOffsetValid, 37n],
    ['only a valid offset', FLAGS.currentUtcOffsetValid, 0n],
  ])('announced with %s is converted to UTC', (_, flags, aheadSeconds) => {
    const peer = new ScriptedPeer().follow(announceBody(), { flags });
    peer.sync(1);
    peer.followUp(1, 100n - aheadSeconds * 1_000_000_000n);
    expect(peer.transitsNs('down')).toEqual([100n]);
  });

  test('from another master or another domain is not used', () => {
    const peer = new ScriptedPeer().follow();
    for (const header of [{ sourcePortIdentity: STRANGER }, { domainNumber: 4 }]) {
      peer.sync(1, header);
      peer.followUp(1, 100n, header);
    }
    expect(peer.samples).toEqual([]);
    expect(peer.snapshot.otherDomains).toEqual([4]);
  });

  test('timestamped before a step of the clock is dropped', () => {
    const peer = new ScriptedPeer().follow();
    peer.sync(1);
    peer.clock.step(10n ** 9n);
    peer.node.clockMoved(10n ** 9n);
    peer.followUp(1, 100n);
    expect(peer.samples).toEqual([]);
  });

  test('is not paired with a Follow_Up of the same number from the unicast series', () => {
    const peer = new ScriptedPeer().follow();
    peer.sync(1);
    peer.followUp(1, 999n, { flags: FLAGS.unicast });
    peer.followUp(1, 100n);
    expect(peer.transitsNs('down')).toEqual([100n]);
  });

  test('with a date that no clock can be set to is dropped', () => {
    const peer = new ScriptedPeer().follow();
    peer.hear({ type: 'Sync', timestampNs: 2n ** 63n });
    expect([peer.samples, peer.drops]).toEqual([[], { malformed: 1 }]);
  });

  test('counts every time, however fast it comes', () => {
    const peer = new ScriptedPeer({}, { clock_servo: 'none' }).follow();
    const count = LIMITS.pendingExchanges + 5;
    for (let sequenceId = 0; sequenceId < count; sequenceId++) {
      peer.hear({ type: 'Sync', timestampNs: peer.clock.nowNs() }, { sequenceId });
    }
    expect([peer.samples.length, peer.drops]).toEqual([count, {}]);
  });

  test('cannot pile up without limit', () => {
    const peer = new ScriptedPeer().follow();
    for (let id = 0; id < LIMITS.pendingExchanges + 5; id++) peer.sync(id);
    expect(peer.drops).toEqual({ pending_limit: 5 });
  });
});

describe('Delay_Req', () => {
  function synced(settings) {
    const peer = new ScriptedPeer(settings).follow();
    peer.sync(0);
    peer.followUp(0, 100n);
    return peer;
  }

  function respond(peer, request, transitNs, header = {}, requestingPortIdentity = OUR_PORT) {
    const body = { type: 'Delay_Resp', timestampNs: request.ownTimestampNs + transitNs, requestingPortIdentity };
    peer.hear(body, { sequenceId: request.header.sequenceId, ...header });
  }

  test('is corrected by the correction field, the asymmetry and the egress latency', () => {
    const peer = synced({ delayAsymmetry: 300, egressLatency: 4000 });
    respond(peer, peer.next('Delay_Req'), 50_000n, correction(20n));
    expect(peer.transitsNs('up')).toEqual([50_000n - 20n + 300n - 4000n]);
  });

  test("takes only its own answer, once, among other clients' answers", () => {
    const peer = synced();
    const request = peer.next('Delay_Req');
    respond(peer, request, 1n, {}, STRANGER);
    respond(peer, request, 2n, { sequenceId: request.header.sequenceId ^ 0x100 });
    respond(peer, request, 3n);
    respond(peer, request, 4n);
    expect(peer.transitsNs('up')).toEqual([3n]);
    expect(peer.drops).toEqual({ unmatched: 1, duplicate: 1 });
  });

  test('survives a lost timestamp, a late timestamp and a late answer', () => {
    const peer = synced();
    peer.holdTimestamps = true;
    const [lost, late] = [peer.next('Delay_Req'), peer.next('Delay_Req')];
    respond(peer, late, 2n);
    respond(peer, lost, 1n);
    late.timestamp();
    expect(peer.transitsNs('up')).toEqual([2n]);
  });

  test.each([
    [-3, 1 / 8],
    [127, 1],
    [-10, 2 ** LIMITS.shortestLogInterval],
  ])('is paced by a stated log interval of %i', (logMessageInterval, intervalSeconds) => {
    const peer = synced();
    respond(peer, peer.next('Delay_Req'), 1n, { logMessageInterval });
    peer.time.runFor(3);
    expect(Math.abs(peer.sentOf('Delay_Req').length * intervalSeconds - 3)).toBeLessThan(2 * intervalSeconds + 0.3);
  });

  test.each([
    [false, 'multicast', 0],
    [true, PEER_ADDRESS, FLAGS.unicast],
  ])('with hybrid_e2e %s goes to %s', (hybrid_e2e, to, flags) => {
    expect(synced({ hybrid_e2e }).next('Delay_Req')).toMatchObject({ to, header: { flags } });
  });
});

describe('Announce', () => {
  test('counts only when a second one follows', () => {
    const peer = new ScriptedPeer();
    peer.announce(announceBody(), { sequenceId: 7 });
    peer.announce(announceBody(), { sequenceId: 7 });
    expect(peer.snapshot.state).toBe('LISTENING');
    peer.announce(announceBody(), { sequenceId: 8 });
    expect(peer.snapshot.state).toBe('UNCALIBRATED');
  });

  test('is taken with unknown and empty TLVs', () => {
    const peer = new ScriptedPeer();
    const tlvs = [0x7777, 0x0008, 0x4001].map((type) => ({ type, value: Buffer.alloc(0) }));
    for (const _ of [1, 2]) peer.announce(announceBody(), { logMessageInterval: 127 }, tlvs);
    expect(peer.node.snapshot()).toMatchObject({ stepsRemoved: 1, grandmaster: { priority1: 100 } });
  });

  test('that has passed through us ends the parentage at once', () => {
    const peer = new ScriptedPeer().follow();
    peer.announce(announceBody(), {}, [pathTraceTlv([1n, OUR_PORT.clockIdentity, 2n])]);
    expect(peer.node.snapshot().parent).toBeUndefined();
    expect(peer.drops).toEqual({ loop: 1 });
  });

  test.each([
    ['too_many_steps', { maxStepsRemoved: 3 }, announceBody({}, { stepsRemoved: 3 })],
    ['unacceptable_master', { clock_class_threshold: 6 }, announceBody({ clockClass: 7 })],
    ['unacceptable_master', { acceptable_masters: [0x123n] }, announceBody()],
  ])('is dropped as %s under %o', (reason, settings, body) => {
    const peer = new ScriptedPeer({}, settings).follow(body);
    expect([peer.snapshot.state, peer.drops]).toEqual(['LISTENING', { [reason]: 2 }]);
  });

  test('from a crowd of strangers does not displace the master', () => {
    const peer = new ScriptedPeer().follow();
    for (let n = 1n; n <= 200n; n++) {
      peer.announce(announceBody({ identity: n << 8n, priority1: 0 }), {
        sourcePortIdentity: { clockIdentity: n << 8n, portNumber: 1 },
      });
    }
    expect(peer.node.snapshot().grandmaster.priority1).toBe(100);
    expect(peer.snapshot.foreignMasterCount).toBe(LIMITS.foreignMasters);
    expect(peer.drops).toEqual({ foreign_master_limit: 201 - LIMITS.foreignMasters });
  });

  test('from more masters than fit still elects the best', () => {
    const peer = new ScriptedPeer();
    for (const sequenceId of [0, 1]) {
      for (let n = 200n; n >= 1n; n--) {
        const sourcePortIdentity = { clockIdentity: n << 8n, portNumber: 1 };
        peer.announce(announceBody({ identity: n << 8n }), { sourcePortIdentity, sequenceId });
      }
    }
    expect(peer.node.snapshot().grandmaster.identity).toBe(1n << 8n);
  });

  test('is ignored by a serverOnly port', () => {
    const peer = new ScriptedPeer({ serverOnly: true }).follow().lead();
    expect([peer.snapshot.state, peer.node.state]).toEqual(['MASTER', 'grandmaster']);
  });

  test('that stops leaves a clientOnly node listening and silent', () => {
    const peer = new ScriptedPeer({}, { clientOnly: true }).follow();
    peer.time.runFor(60);
    expect([peer.snapshot.state, peer.node.state, peer.sent]).toEqual(['LISTENING', 'unlocked', []]);
  });
});

test('rubbish is counted and changes nothing', () => {
  const peer = new ScriptedPeer().follow();
  peer.port.receive(Buffer.from('hello'), PEER_ADDRESS, 0n);
  peer.port.receive(Buffer.alloc(124, 1), PEER_ADDRESS, 0n);
  expect([peer.snapshot.state, peer.drops]).toEqual(['UNCALIBRATED', { malformed: 1, ptp_v1: 1 }]);
});
