import { readFileSync, statSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import { describeError } from '../../text/user-error.ts';
import type { Configuration } from '../config/configuration.ts';
import type { Log } from '../log/log.ts';
import { MAX_FREQUENCY } from './timex.ts';

const VERSION = 1;
const MAX_FILE_BYTES = 4096;
/** Saves come at doubling intervals: soon enough to survive an early crash, seldom enough for an SD card. */
const FIRST_INTERVAL_SECONDS = 10;
const LAST_INTERVAL_SECONDS = 3600;

/** Keeps the oscillator's skew from one run to the next. No fault of the file costs more than a warning. */
export class StateFile {
  readonly savedSkew: SecondsPerSecond | undefined;
  /** Undefined for a daemon that steers nothing. */
  private readonly path: string | undefined;
  private readonly log: Log;
  private unsavedSkew: SecondsPerSecond | undefined;
  private dueSeconds = 0;
  private intervalSeconds = FIRST_INTERVAL_SECONDS;
  private saving = Promise.resolve();
  private isFailing = false;

  constructor({ daemon, node }: Configuration, log: Log) {
    const steers = !node.free_running;
    this.path = steers && daemon.state_dir ? join(daemon.state_dir, `${daemon.clock}-clock.json`) : undefined;
    this.log = log;
    this.savedSkew = this.path === undefined ? undefined : this.load(this.path);
  }

  /** Call about once a second. */
  update({ state, estimate }: NodeSnapshot): void {
    if (state !== 'locked' || !estimate) return;
    this.unsavedSkew = estimate.skew;
    const nowSeconds = performance.now() / 1000;
    if (nowSeconds < this.dueSeconds) return;
    this.dueSeconds = nowSeconds + this.intervalSeconds;
    this.intervalSeconds = Math.min(2 * this.intervalSeconds, LAST_INTERVAL_SECONDS);
    this.queueSave();
  }

  /** Saves the latest skew. Never rejects. */
  close(): Promise<void> {
    this.queueSave();
    return this.saving;
  }

  private load(path: string): SecondsPerSecond | undefined {
    try {
      return readSkew(path);
    } catch (error) {
      const isAbsent = (error as NodeJS.ErrnoException).code === 'ENOENT';
      if (!isAbsent) this.log.warning(`ignoring the saved frequency in ${path}: ${describeError(error)}`);
      return undefined;
    }
  }

  private queueSave(): void {
    const [path, skew] = [this.path, this.unsavedSkew];
    this.unsavedSkew = undefined;
    if (path !== undefined && skew !== undefined) this.saving = this.saving.then(() => this.save(path, skew));
  }

  private async save(path: string, skew: SecondsPerSecond): Promise<void> {
    try {
      await replaceFile(path, `${JSON.stringify({ version: VERSION, skewPpm: skew * 1e6 })}\n`);
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing) {
        this.log.warning(`cannot save the frequency in ${path}, under state_dir: ${describeError(error)}`);
      }
      this.isFailing = true;
    }
  }
}

function readSkew(path: string): SecondsPerSecond {
  const file = statSync(path);
  if (!file.isFile() || file.size > MAX_FILE_BYTES) throw new Error('it is not a state file');
  const { version, skewPpm } = parseObject(readFileSync(path, 'utf8'));
  if (typeof version !== 'number') throw new Error('it is corrupt');
  if (version !== VERSION) throw new Error(`it has version ${version}, and this kptpd reads version ${VERSION}`);
  if (typeof skewPpm !== 'number' || Math.abs(skewPpm / 1e6) > MAX_FREQUENCY) {
    throw new Error('skewPpm is missing or out of range');
  }
  return skewPpm / 1e6;
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** After a crash, a power cut or a full disk, `path` holds either the old text or the new. */
async function replaceFile(path: string, text: string): Promise<void> {
  const draft = `${path}.new`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(draft, text, { flush: true });
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}
