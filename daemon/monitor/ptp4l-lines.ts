import { isUp, type PortState } from '../../protocol/port/state-machine.ts';
import type { EventOf, NodeEvent, NodeSnapshot } from '../../protocol/snapshot.ts';
import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import type { Log } from '../log/log.ts';
import type { DaemonView } from './view.ts';

/** In nanoseconds and parts per billion. */
interface Measurement {
  readonly offset: number;
  readonly frequency: number;
  readonly delay: number;
}

/** The event on which ptp4l would have made this transition. */
function causeOf(from: PortState, to: PortState, hasMaster: boolean): string {
  switch (to) {
    case 'FAULTY':
      return 'FAULT_DETECTED (FT_UNSPECIFIED)';
    case 'SLAVE':
      return 'MASTER_CLOCK_SELECTED';
    case 'UNCALIBRATED':
      return from === 'SLAVE' ? 'SYNCHRONIZATION_FAULT' : 'RS_SLAVE';
    case 'PASSIVE':
      return 'RS_PASSIVE';
    case 'PRE_MASTER':
      return 'RS_MASTER';
    default:
      if (!isUp(from)) return 'INIT_COMPLETE';
      if (to === 'MASTER' && from === 'PRE_MASTER') return 'QUALIFICATION_TIMEOUT_EXPIRES';
      return to === 'MASTER' && hasMaster ? 'RS_MASTER' : 'ANNOUNCE_RECEIPT_TIMEOUT_EXPIRES';
  }
}

function whole(value: number | bigint, width: number, sign = ''): string {
  const rounded = typeof value === 'bigint' ? value : BigInt(Math.round(Number.isFinite(value) ? value : 0));
  return `${rounded < 0n ? '' : sign}${rounded}`.padStart(width);
}

function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function summaryOf(measurements: readonly Measurement[]): string {
  const spread = (name: keyof Measurement, width: number, sign = ''): string => {
    const values = measurements.map((each) => each[name]);
    const mean = meanOf(values);
    return `${whole(mean, width, sign)} +/- ${whole(Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2))), 3)}`;
  };
  const rms = Math.sqrt(meanOf(measurements.map(({ offset }) => offset ** 2)));
  const max = measurements.reduce((largest, { offset }) => Math.max(largest, Math.abs(offset)), 0);
  return `rms ${whole(rms, 4)} max ${whole(max, 4)} freq ${spread('frequency', 6, '+')} delay ${spread('delay', 5)}`;
}

/** A summary covers no more Syncs than this, whatever `summary_interval` says. */
const MAX_SUMMARISED = 2 ** 16;

/** Logs the lines that monitors of ptp4l read, as its version 4.4 words them. */
export class Ptp4lLines {
  private measurements: Measurement[] = [];
  private stepNs: bigint | undefined;
  private readonly log: Log;
  private readonly view: () => DaemonView;

  constructor(log: Log, view: () => DaemonView) {
    this.log = log;
    this.view = view;
  }

  /** Returns whether the event needs no line of our own format. */
  onEvent(event: NodeEvent): boolean {
    // A Sync's event comes before the servo has taken it in.
    if (event.kind === 'sync') queueMicrotask(() => this.synced());
    if (event.kind === 'step') this.stepNs = event.stepNs;
    if (event.kind === 'master') this.masterChanged(event);
    if (event.kind === 'portState') queueMicrotask(() => this.portStateChanged(event));
    return event.kind === 'portState';
  }

  private masterChanged({ parent, grandmaster }: EventOf<'master'>): void {
    this.measurements = [];
    const identity = formatClockIdentity(grandmaster?.identity ?? this.view().node.clockIdentity);
    this.log.info(
      parent ? `selected best master clock ${identity}` : `selected local clock ${identity} as best master`,
    );
  }

  private portStateChanged({ portName, from, to }: EventOf<'portState'>): void {
    const { ports, parent } = this.view().node;
    const port = `port ${ports.findIndex(({ name }) => name === portName) + 1} (${portName})`;
    this.log.info(`${port}: ${from} to ${to} on ${causeOf(from, to, parent !== undefined)}`);
    if (to === 'MASTER' && !parent) this.log.info(`${port}: assuming the grand master role`);
  }

  private synced(): void {
    const { node, configuration } = this.view();
    const { estimate, parent, ports } = node;
    if (!estimate || !parent) return;
    const { stepNs } = this;
    this.stepNs = undefined;
    const offsetNs = stepNs === undefined ? estimate.offsetNs : -stepNs;
    // ptp4l prints how fast the clock would run, which is minus the correction.
    const frequency = -node.frequency * 1e9;
    const delay = estimate.pathDelaySeconds * 1e9;
    const intervalSeconds = ports.find(({ name }) => name === parent.portName)?.syncIntervalSeconds ?? 1;
    const count = Math.round(2 ** configuration.daemon.summary_interval / intervalSeconds);
    if (count <= 1) {
      const state = servoState(node, stepNs !== undefined);
      this.log.info(
        `master offset ${whole(offsetNs, 10)} s${state} freq ${whole(frequency, 7, '+')} path delay ${whole(delay, 9)}`,
      );
    } else if (
      this.measurements.push({ offset: Number(offsetNs), frequency, delay }) >= Math.min(count, MAX_SUMMARISED)
    ) {
      this.log.info(summaryOf(this.measurements.splice(0)));
    }
  }
}

function servoState({ state }: NodeSnapshot, hasStepped: boolean): number {
  if (hasStepped) return 1;
  return state === 'locked' ? 2 : 0;
}
