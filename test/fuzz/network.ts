// A grandmaster, a boundary clock and a client in simulated time, whose every message also arrives damaged.
import assert from 'node:assert/strict';
import type { LinkListener } from '../../protocol/link.ts';
import { NODE_DATA_SETS, PORT_DATA_SETS } from '../../protocol/management/data-sets.ts';
import { PtpNode } from '../../protocol/ptp-node.ts';
import { encodeSigned } from '../../protocol/security/authentication.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS, type PortSettings } from '../../protocol/settings.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { ALL_PORTS } from '../../protocol/wire/identity.ts';
import { TLV_TYPES } from '../../protocol/wire/messages.ts';
import { SERVO_NAMES } from '../../servo/settings.ts';
import { SimulatedClock } from '../../simulator/host/simulated-clock.ts';
import type { Random } from '../../simulator/random.ts';
import { SimulatedTime } from '../../simulator/simulated-time.ts';
import { below, mutateMessage, pick } from './mutate.ts';

const COPIES_OF_EACH_MESSAGE = 8;
const QUIET_START_SECONDS = 6;
/** Far more than three nodes need. Reaching it means that a timer spins, or that messages breed. */
const MOST_TIMERS_A_SECOND = 100_000;

const AUTHENTICATION = {
  activeKeyId: 1,
  association: {
    spp: 0,
    seqid_window: 3,
    allow_mutable: false,
    keys: [{ id: 1, icvLength: 16 as const, secret: Buffer.from('fuzz') }],
  },
};

const GPTP = { delay_mechanism: 'P2P', follow_up_info: true, syncReceiptTimeout: 3, msg_interval_request: true };
const AUTOMOTIVE = { ...GPTP, asCapable: 'true', BMCA: 'noop', ignore_source_id: true, inhibit_announce: true };

interface Member {
  readonly node: PtpNode;
  readonly clock: SimulatedClock;
}

class WatchedTime extends SimulatedTime {
  timersSet = 0;

  override at(atSeconds: number, callback: () => void) {
    assert(Number.isFinite(atSeconds), 'a timer was set for no finite time');
    assert(++this.timersSet < MOST_TIMERS_A_SECOND, 'timers are set without end');
    return super.at(atSeconds, callback);
  }
}

class DamagedNetwork {
  readonly time = new WatchedTime();
  readonly members: Member[];
  damagedCount = 0;
  private readonly random: Random;
  private readonly recent: Buffer[] = [];
  /** Where the original is often lost, its damaged copies are no duplicates, and reach the servo. */
  private readonly loss: number;

  constructor(random: Random) {
    this.random = random;
    this.loss = pick(random, [0, 0.05, 0.5]);
    this.members = [0, 1, 2].map((index) => this.createMember(index));
    const listeners = [0, 1].flatMap((index) => this.connect(index));
    for (const listener of listeners) listener.linkUp();
  }

  runOneSecond() {
    this.time.timersSet = 0;
    this.time.runFor(1);
    for (const { node, clock } of this.members) {
      const request = this.damage(managementRequest(this.random));
      for (const answer of node.manage(request, pick(this.random, ['read', 'write'] as const))) assertValid(answer);
      assertFinite({ snapshot: node.snapshot(), frequency: clock.frequency(), ahead: node.estimate(100) }, '');
    }
  }

  private createMember(index: number): Member {
    const { random, time } = this;
    const clock = new SimulatedClock(time, { offsetSeconds: index * 0.25, skew: index * 20e-6 }, random.fork());
    const settings = {
      ...DEFAULT_NODE_SETTINGS,
      priority1: 100 + index,
      clock_servo: random.chance(0.5) ? 'kalman' : pick(random, SERVO_NAMES),
      free_running: random.chance(0.1),
      ptpTimescale: random.chance(0.3),
      step_threshold: pick(random, [0, 1e-3]),
      holdover_limit: pick(random, [5, 3600]),
    };
    const clockIdentity = BigInt(index + 1);
    return {
      clock,
      node: new PtpNode({ clockIdentity, settings, clock, timers: time, random: () => random.uniform() }),
    };
  }

  /** Links a member to the next. */
  private connect(index: number) {
    const ends = this.members.slice(index, index + 2);
    const settings = this.drawPortSettings();
    const listeners: LinkListener[] = ends.map(({ node, clock }, side) => {
      const send = (bytes: Buffer) =>
        this.carry(Buffer.from(bytes), settings, (arrived) =>
          listeners[1 - side]?.receive(arrived, `side${side}`, ends[1 - side]?.clock.nowNs()),
        );
      return node.addPort(`link${index}`, side === 0 ? { ...settings, unicastMasters: undefined } : settings, {
        sendGeneral: send,
        sendEvent: (bytes, _, onTimestamp) => {
          const timestampNs = clock.nowNs();
          send(bytes);
          this.time.after(1e-6, () => onTimestamp(timestampNs));
        },
      });
    });
    return listeners;
  }

  private drawPortSettings(): PortSettings {
    const { random } = this;
    return {
      ...DEFAULT_PORT_SETTINGS,
      logAnnounceInterval: -1,
      logSyncInterval: -2,
      logMinDelayReqInterval: -2,
      logMinPdelayReqInterval: -2,
      delay_mechanism: pick(random, ['E2E', 'E2E', 'P2P', 'Auto'] as const),
      hybrid_e2e: random.chance(0.3),
      ...pick(random, [{}, {}, GPTP, AUTOMOTIVE]),
      measure_clients: pick(random, ['standard', 'nsm'] as const),
      net_sync_monitor: true,
      initial_delay: pick(random, [0, 0, 30_000]),
      unicast_listen: true,
      unicast_req_duration: 10,
      unicastMasters: random.chance(0.3) ? { addresses: ['side0'], logQueryInterval: -1 } : undefined,
      authentication: random.chance(0.2) ? AUTHENTICATION : undefined,
    };
  }

  private carry(bytes: Buffer, { authentication }: PortSettings, deliver: (bytes: Buffer) => void) {
    const { random, time } = this;
    assertValid(bytes);
    const isQuiet = time.nowSeconds() < QUIET_START_SECONDS;
    if (isQuiet || !random.chance(this.loss)) time.after(50e-6 + 5e-6 * random.exponential(), () => deliver(bytes));
    this.recent[below(random, 32)] = bytes;
    // Answers to damaged requests are damaged in turn, which would breed without this limit.
    if (isQuiet || time.timersSet > 3000) return;
    for (let copy = 0; copy < COPIES_OF_EACH_MESSAGE; copy++) {
      const damaged = this.damage(random.chance(0.05) ? managementRequest(random) : bytes);
      const sent = authentication && random.chance(0.5) ? signAgain(damaged) : damaged;
      time.after(100e-6 * random.exponential(), () => deliver(sent));
    }
  }

  private damage(bytes: Buffer) {
    this.damagedCount++;
    const damaged = mutateMessage(bytes, pick(this.random, this.recent) ?? bytes, this.random);
    if (this.random.chance(0.1)) assertRoundTrip(damaged);
    return damaged;
  }
}

/** A peer that holds the key may be faulty too. */
function signAgain(bytes: Buffer) {
  const message = decode(bytes);
  if (typeof message === 'string') return bytes;
  return encodeSigned({ ...message, tlvs: message.tlvs.slice(0, -1) }, AUTHENTICATION);
}

function managementRequest(random: Random) {
  const value = Buffer.alloc(pick(random, [2, 4, 10, 22]));
  value.writeUInt16BE(pick(random, [...NODE_DATA_SETS.keys(), ...PORT_DATA_SETS.keys()]));
  return encode({
    header: {
      transportSpecific: 0,
      minorVersion: 0,
      domainNumber: 0,
      flags: 0,
      correctionField: 0n,
      sourcePortIdentity: { clockIdentity: 99n, portNumber: 1 },
      sequenceId: below(random, 0x10000),
      logMessageInterval: 0x7f,
    },
    body: {
      type: 'Management',
      targetPortIdentity: ALL_PORTS,
      startingBoundaryHops: 1,
      boundaryHops: 1,
      action: below(random, 4),
    },
    tlvs: [{ type: TLV_TYPES.management, value }],
  });
}

function assertValid(bytes: Buffer) {
  const message = decode(bytes);
  if (typeof message === 'string') assert.fail(`a node sent ${bytes.toString('hex')}, which is ${message}`);
}

function assertFinite(value: unknown, path: string) {
  if (typeof value === 'number' && !Number.isFinite(value)) assert.fail(`${path} is ${value}`);
  if (typeof value !== 'object' || value === null) return;
  for (const [name, field] of Object.entries(value)) assertFinite(field, `${path}.${name}`);
}

/** No node may throw, spin, send a malformed message or report a number that is not finite. */
export function fuzzNetwork(random: Random, count: number) {
  const network = new DamagedNetwork(random);
  while (network.damagedCount < count) network.runOneSecond();
  for (const { node } of network.members) node.stop();
}

/** What the decoder accepts survives being encoded and decoded again. */
function assertRoundTrip(bytes: Buffer) {
  const message = decode(bytes);
  if (typeof message === 'string') return;
  // A nanoseconds field of over a second is accepted, and may carry the sum past what the format holds.
  if ('timestampNs' in message.body && message.body.timestampNs >= 2n ** 48n * 1_000_000_000n) return;
  assert.deepEqual(decode(encode(message)), message);
}
