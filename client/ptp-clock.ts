import { readFileSync } from 'node:fs';
import { CLOCK_MONOTONIC_RAW, loadAddon } from '../transport/sockets/addon.ts';
import { type BoundedTime, type ModelUse, timeAt } from './bounded-time.ts';
import { type ClockModel, modelPathOf, parseClockModel } from './clock-model.ts';
import { findStatusSocket } from './status-socket.ts';

const REFRESH_MS = 100;
/** `Date.now()` counts whole milliseconds. */
const WALL_CLOCK_TOLERANCE_MS = 2;

export interface PtpClockOptions {
  /** The daemon's `status_socket`. By default, that of this user's own daemon, or else of the system's. */
  readonly statusSocket?: string | undefined;
}

/** PTP time from a copy of the daemon's clock model. It holds no timer, socket or open file, and needs no closing. */
export class PtpClock {
  private readonly path: string;
  private readonly readRaw = loadAddon()?.clockGettime;
  private model: ClockModel;
  private use: ModelUse;
  private refreshedMs = Date.now();

  /** Throws if no daemon has published a model there. */
  constructor({ statusSocket = findStatusSocket() }: PtpClockOptions = {}) {
    this.path = modelPathOf(statusSocket);
    this.model = readModel(this.path);
    this.use = this.conditionsOfUse(false);
  }

  now(): BoundedTime {
    const baseNs = this.readBaseNs();
    return timeAt(this.model, this.use, baseNs);
  }

  /** As `now`, but the errors are those against the clock that leads, whose date may be wrong. */
  relativeNow(): BoundedTime {
    const baseNs = this.readBaseNs();
    return timeAt({ ...this.model, ...this.model.relative }, this.use, baseNs);
  }

  private readBaseNs(): bigint {
    // Refreshing here, and not from a timer, serves a program that never yields. `Date.now()` also counts a suspend.
    if (Math.abs(Date.now() - this.refreshedMs) >= REFRESH_MS) this.refresh();
    const rawNs = this.use.isRaw ? this.readRaw?.(CLOCK_MONOTONIC_RAW) : undefined;
    return rawNs ?? process.hrtime.bigint();
  }

  private refresh(): void {
    this.refreshedMs = Date.now();
    const nextModel = this.readNextModel();
    this.model = nextModel ?? this.model;
    this.use = this.conditionsOfUse(nextModel === undefined);
  }

  private readNextModel(): ClockModel | undefined {
    try {
      const next = readModel(this.path);
      // Until a restarted daemon has locked, the model of its last run is the better one.
      const knowsLess = next.runId !== this.model.runId && next.state === 'unlocked' && this.model.state !== 'unlocked';
      return knowsLess ? undefined : next;
    } catch {
      return undefined;
    }
  }

  private conditionsOfUse(isAbandoned: boolean): ModelUse {
    const isRaw = this.readRaw !== undefined && this.model.raw !== undefined;
    return { isRaw, isAbandoned, unseenSeconds: wallClockJumpSeconds(this.model) };
  }
}

function readModel(path: string): ClockModel {
  try {
    return parseClockModel(JSON.parse(readFileSync(path, 'utf8')));
  } catch (error) {
    throw new Error(`cannot read the clock model ${path}: ${explain(error as NodeJS.ErrnoException)}`, {
      cause: error,
    });
  }
}

function explain(error: NodeJS.ErrnoException): string {
  if (error.code === 'ENOENT') return 'there is no such file. Is kptpd running, and is this beside its status_socket?';
  return error instanceof SyntaxError ? 'it is not JSON' : error.message;
}

/**
 * How far the wall clock has jumped against the monotonic one since the model was made. A step would do no harm, but it
 * looks the same as a suspend or a reboot, which the model's time base has missed.
 */
function wallClockJumpSeconds({ realtimeNs, monotonic }: ClockModel): number {
  const unjumpedMs = (): number => Number(realtimeNs + process.hrtime.bigint() - monotonic.atNs) / 1e6;
  const [earliestMs, wallMs, latestMs] = [unjumpedMs(), Date.now(), unjumpedMs()];
  if (wallMs > earliestMs - WALL_CLOCK_TOLERANCE_MS && wallMs < latestMs + WALL_CLOCK_TOLERANCE_MS) return 0;
  return (Math.max(wallMs - earliestMs, latestMs - wallMs) + WALL_CLOCK_TOLERANCE_MS) / 1000;
}
