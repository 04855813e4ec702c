import { chmodSync, lstatSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { type ClockModel, modelPathOf } from '../../client/clock-model.ts';
import { withNsAsText } from '../../client/fields.ts';
import { describeError } from '../../text/user-error.ts';
import type { Log } from '../log/log.ts';

const READABLE_BY_ALL = 0o644;

/** The file from which programs on this host copy the clock model. No fault of it costs more than a warning. */
export class ModelFile {
  private readonly path: string;
  private readonly log: Pick<Log, 'warning'>;
  private isOurs = false;
  private isFailing = false;

  constructor(statusSocket: string, log: Pick<Log, 'warning'>) {
    this.path = modelPathOf(statusSocket);
    this.log = log;
  }

  /** A reader finds the old model or the new one, never a part of either. */
  write(model: ClockModel): void {
    const draft = `${this.path}.new`;
    this.attempt(() => {
      // Others may be able to write to the folder, so an existing file or link is removed and never written through.
      if (lstatSync(draft, { throwIfNoEntry: false })) rmSync(draft);
      writeFileSync(draft, JSON.stringify(withNsAsText(model)), { flag: 'wx' });
      chmodSync(draft, READABLE_BY_ALL);
      renameSync(draft, this.path);
      this.isOurs = true;
    });
  }

  /** Tells readers at once that their copy is the last. */
  remove(): void {
    if (this.isOurs) this.attempt(() => rmSync(this.path, { force: true }));
  }

  private attempt(change: () => void): void {
    try {
      change();
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing) this.log.warning(`cannot publish the clock model ${this.path}: ${describeError(error)}`);
      this.isFailing = true;
    }
  }
}
