// A host in simulated time, whose adjtimex follows the kernel's rules as far as the clocks depend on them.
import { vi } from 'vitest';
import { openClock } from '../../../daemon/clock/open-clock.ts';
import { DEFAULT_DAEMON_SETTINGS } from '../../../daemon/config/daemon-settings.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../../protocol/settings.ts';

const FIELD_BITS = { freq: 0x2, maxerror: 0x4, esterror: 0x8, status: 0x10, tick: 0x4000 };
const failure = (code) => Object.assign(new Error(code), { code });

export function configurationWith({ daemon = {}, node = {}, ports = [{}] } = {}) {
  return {
    daemon: { ...DEFAULT_DAEMON_SETTINGS, ...daemon },
    node: { ...DEFAULT_NODE_SETTINGS, ...node },
    ports: ports.map((settings) => ({ settings: { ...DEFAULT_PORT_SETTINGS, ...settings } })),
  };
}

export function recordingLog() {
  const lines = [];
  const writer = (level) => (text) => lines.push(`${level}: ${text}`);
  return { lines, info: writer('info'), warning: writer('warning') };
}

export function snapshotOf(state, estimate = {}, timeProperties = {}) {
  return {
    state,
    trust: { unlocked: 'none', grandmaster: 'relative' }[state] ?? 'full',
    parent: state === 'locked' || state === 'unlocked' ? {} : undefined,
    estimate: { offsetSeconds: 0, offsetNs: 0n, uncertaintySeconds: 0, errorBoundSeconds: 0, skew: 0, ...estimate },
    timeProperties: { currentUtcOffset: 37, currentUtcOffsetValid: false, leap: 0, ...timeProperties },
  };
}

/** Needs fake timers. */
export class FakeHost {
  timex = { offset: 0, freq: 0, tick: 10_000, status: 0x40, maxerror: 16e6, esterror: 16e6, tai: 0 };
  /** What is left of an adjtime(3) call, which the kernel works off at 500 ppm. */
  adjtimeNs = 0;
  isPrivileged = true;
  writes = 0;
  moves = [];
  log = recordingLog();
  private rawNs = 0;
  private slewedNs = 0;
  private sleptNs = 0n;
  private originNs;

  constructor(date = '2025-06-01T12:00:00Z') {
    this.originNs = BigInt(Date.parse(date)) * 1_000_000n;
  }

  get ppm() {
    return (this.timex.tick - 10_000) * 100 + this.timex.freq / 65_536;
  }

  open(settings) {
    const options = { configuration: configurationWith(settings), log: this.log, onMoved: (ns) => this.moves.push(ns) };
    return openClock(options, this);
  }

  pass(seconds) {
    for (let ms = 0; ms < seconds * 1000; ms++) {
      const adjustNs = Math.sign(this.adjtimeNs) * Math.min(Math.abs(this.adjtimeNs), 500);
      this.adjtimeNs -= adjustNs;
      this.rawNs += 1e6;
      this.slewedNs += this.ppm + adjustNs;
      vi.advanceTimersByTime(1);
    }
  }

  jump(deltaNs) {
    this.originNs += deltaNs;
  }

  sleep(durationNs) {
    this.sleptNs += durationNs;
  }

  nowNs = () => this.read().realtimeNs;

  read = () => {
    const monotonicNs = BigInt(Math.round(this.rawNs + this.slewedNs));
    const bootNs = monotonicNs + this.sleptNs;
    return { realtimeNs: this.originNs + bootNs, monotonicNs, rawNs: BigInt(this.rawNs), bootNs, uncertaintyNs: 100 };
  };

  adjtimex = (request) => {
    if (request.modes) this.write(request);
    return { ...this.timex };
  };

  private write({ modes, ...request }) {
    if (!this.isPrivileged) throw failure('EPERM');
    if (modes & 0x4000 && Math.abs(request.tick - 10_000) > 1000) throw failure('EINVAL');
    if (modes & 0x100 && !(request.timeFraction >= 0 && request.timeFraction < 1e9)) throw failure('EINVAL');
    this.writes++;
    if (modes === 0x8001) {
      this.adjtimeNs = request.offset * 1000;
      return;
    }
    for (const [field, bit] of Object.entries(FIELD_BITS)) if (modes & bit) this.timex[field] = request[field];
    this.timex.freq = Math.max(-32_768_000, Math.min(32_768_000, this.timex.freq));
    if (modes & 0x1 && this.timex.status & 0x1) this.timex.offset = request.offset;
    if (modes & 0x80) this.timex.tai = request.constant;
    if (modes & 0x100) this.jump(BigInt(request.timeSeconds) * 1_000_000_000n + BigInt(request.timeFraction));
  }
}
