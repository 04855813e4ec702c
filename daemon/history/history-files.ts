import { type FileHandle, lstat, mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { historyFileName, listHistoryFiles } from '../../formats/history.ts';
import { describeError } from '../../text/user-error.ts';
import type { Log } from '../log/log.ts';

/** The oldest history is dropped a file at a time, and a file holds this share of the limit. */
const FILE_SHARE = 1 / 20;
/** A file takes up whole blocks of this size. */
const BLOCK_BYTES = 4096;
/** While the disk is full or slow, this much waits for it: about a day. Later lines are lost. */
const MOST_UNWRITTEN_BYTES = 1_000_000;

export interface HistoryFilesOptions {
  readonly folder: string;
  readonly limitBytes: number;
  readonly log: Pick<Log, 'warning'>;
  /** The lines that each file starts with. */
  opening(): string;
}

/**
 * Appends lines to numbered files, and removes the oldest. It writes only to files that it made, so neither a torn end
 * nor another daemon can spoil them. It never syncs: the kernel gathers half a minute of lines into one write.
 */
export class HistoryFiles {
  private readonly options: HistoryFilesOptions;
  private readonly fileBytes: number;
  private file: { readonly handle: FileHandle; roomBytes: number } | undefined;
  private waiting = '';
  /** Meant for the open file. After a short write it starts in the middle of a line. */
  private unwritten = Buffer.alloc(0);
  private writing: Promise<void> | undefined;
  private isFailing = false;

  constructor(options: HistoryFilesOptions) {
    this.options = options;
    this.fileBytes = BLOCK_BYTES * Math.max(1, Math.floor((FILE_SHARE * options.limitBytes) / BLOCK_BYTES));
  }

  add(line: string): void {
    if (this.waiting.length < MOST_UNWRITTEN_BYTES) this.waiting += line;
  }

  /** Never rejects. */
  flush(): Promise<void> {
    this.writing ??= this.writeAll().finally(() => {
      this.writing = undefined;
    });
    return this.writing;
  }

  async close(): Promise<void> {
    await this.writing;
    await this.flush();
    await this.file?.handle.close().catch(() => {});
  }

  private async writeAll(): Promise<void> {
    try {
      while (this.unwritten.length > 0 || this.waiting !== '') await this.writeSome();
      this.isFailing = false;
    } catch (error) {
      const { log, folder } = this.options;
      if (!this.isFailing) log.warning(`cannot write the history in ${folder}, the state_dir: ${describeError(error)}`);
      this.isFailing = true;
    }
  }

  private async writeSome(): Promise<void> {
    if (this.file && this.unwritten.length > 0) {
      const { bytesWritten } = await this.file.handle.write(this.unwritten);
      this.unwritten = this.unwritten.subarray(bytesWritten);
      return;
    }
    const end = this.file && this.file.roomBytes > 0 ? this.waiting.lastIndexOf('\n', this.file.roomBytes - 1) + 1 : 0;
    // A file that someone deleted would swallow the lines.
    if (!this.file || end === 0 || (await this.file.handle.stat()).nlink === 0) return this.startFile();
    this.unwritten = Buffer.from(this.waiting.slice(0, end));
    this.waiting = this.waiting.slice(end);
    this.file.roomBytes -= this.unwritten.length;
  }

  private async startFile(): Promise<void> {
    const { folder, opening } = this.options;
    const full = this.file;
    this.file = undefined;
    await full?.handle.close();
    await mkdir(folder, { recursive: true });
    const files = await listHistoryFiles(folder);
    const handle = await open(join(folder, historyFileName((files.at(-1)?.number ?? 0) + 1)), 'wx');
    this.unwritten = Buffer.from(opening());
    // Under a tiny limit, the opening alone could fill every file.
    this.file = { handle, roomBytes: Math.max(this.fileBytes - this.unwritten.length, BLOCK_BYTES / 2) };
    await this.removeOldest(files);
  }

  /** Leaves room for the new file to fill. */
  private async removeOldest(files: readonly { path: string }[]): Promise<void> {
    let roomBytes = this.options.limitBytes - this.fileBytes;
    for (const { path } of files.toReversed()) {
      roomBytes -= BLOCK_BYTES * Math.max(1, Math.ceil((await lstat(path)).size / BLOCK_BYTES));
      if (roomBytes < 0) await rm(path);
    }
  }
}
