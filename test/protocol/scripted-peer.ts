import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS, PtpNode } from '../../index.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FLAGS } from '../../protocol/wire/messages.ts';
import { toNs } from '../../servo/units.ts';
import { SimulatedClock } from '../../simulator/host/simulated-clock.ts';
import { Random } from '../../simulator/random.ts';
import { SimulatedTime } from '../../simulator/simulated-time.ts';
import { announceBody, messageOf } from './messages.ts';

export const OUR_PORT = { clockIdentity: 0xbbn, portNumber: 1 };
export const PEER_ADDRESS = '192.0.2.1';

/** One real node with one port, whose peer the test plays message by message. */
export class ScriptedPeer {
  time = new SimulatedTime();
  clock = new SimulatedClock(this.time, {}, Random.fromSeed(1));
  /** Transmit timestamps are handed over by the test when this is set. */
  holdTimestamps = false;
  sent = [];
  samples = [];
  announceCount = 0;
  onSent = undefined;

  constructor(portSettings = {}, nodeSettings = {}) {
    const random = Random.fromSeed(2);
    this.node = new PtpNode({
      clockIdentity: OUR_PORT.clockIdentity,
      settings: { ...DEFAULT_NODE_SETTINGS, free_running: true, ...nodeSettings },
      clock: this.clock,
      timers: this.time,
      random: () => random.uniform(),
      onEvent: (event) => event.kind === 'sample' && this.samples.push(event.sample),
    });
    const record = (bytes, to, onTimestamp) => {
      const ownTimestampNs = this.clock.nowNs();
      this.sent.push({
        ...decode(Buffer.from(bytes)),
        to,
        ownTimestampNs,
        timestamp: () => onTimestamp(ownTimestampNs),
      });
      this.onSent?.(this.sent.at(-1));
      if (!this.holdTimestamps) onTimestamp?.(ownTimestampNs);
    };
    const link = { sendGeneral: record, sendEvent: record };
    this.port = this.node.addPort('eth0', { ...DEFAULT_PORT_SETTINGS, ...portSettings }, link);
    this.port.linkUp();
  }

  get snapshot() {
    return this.node.snapshot().ports[0];
  }

  /** The reasons that have dropped anything. */
  get drops() {
    return Object.fromEntries(Object.entries(this.snapshot.dropped).filter(([, count]) => count > 0));
  }

  transitsNs(direction) {
    return this.samples.filter((sample) => sample.direction === direction).map((sample) => sample.transitNs);
  }

  sentOf(type) {
    return this.sent.filter((message) => message.body.type === type);
  }

  hear(body, header = {}, tlvs = [], from = PEER_ADDRESS) {
    this.port.receive(encode(messageOf(body, header, tlvs)), from, this.clock.nowNs());
  }

  announce(body = announceBody(), header = {}, tlvs = []) {
    this.hear(body, { sequenceId: this.announceCount++, ...header }, tlvs);
  }

  /** Makes the peer our master. */
  follow(body = announceBody(), header = {}) {
    this.announce(body, header);
    this.announce(body, header);
    return this;
  }

  /** Waits until the port is a master. */
  lead() {
    this.time.runFor(6.1);
    return this;
  }

  sync(sequenceId, header = {}) {
    this.hear({ type: 'Sync', timestampNs: 0n }, { sequenceId, flags: FLAGS.twoStep, ...header });
  }

  /** For a Sync that took `transitNs` and arrives now. */
  followUp(sequenceId, transitNs, header = {}) {
    this.hear({ type: 'Follow_Up', timestampNs: this.clock.nowNs() - transitNs }, { sequenceId, ...header });
  }

  /** Plays a master whose time is `aheadNs` of the truth, over a path of 30 µs. */
  serveOneSecond(body, aheadNs = 0n, header = {}) {
    const masterNs = (localNs) => localNs - toNs(this.clock.errorSeconds()) + aheadNs;
    const sequenceId = this.announceCount;
    this.announce(body, header);
    this.hear({ type: 'Sync', timestampNs: masterNs(this.clock.nowNs()) - 30_000n }, { sequenceId });
    this.onSent = ({ body: { type }, header: { sequenceId }, ownTimestampNs }) => {
      if (type !== 'Delay_Req') return;
      const answer = {
        type: 'Delay_Resp',
        timestampNs: masterNs(ownTimestampNs) + 30_000n,
        requestingPortIdentity: OUR_PORT,
      };
      this.time.after(60e-6, () => this.hear(answer, { sequenceId }));
    };
    this.time.runFor(1);
  }

  /** Runs until one more message of this type is sent. */
  next(type) {
    const count = this.sentOf(type).length;
    for (let step = 0; step < 5000 && this.sentOf(type).length === count; step++) this.time.runFor(0.001);
    return this.sentOf(type)[count];
  }
}
