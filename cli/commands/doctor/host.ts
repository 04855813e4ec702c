import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

const TOOL_TIMEOUT_MS = 5000;

/** What a tool printed, or why it printed nothing of use. */
export type ToolResult = { readonly output: string } | { readonly failure: string };

/** All that the checks may do to a host, none of which changes it. */
export interface Host {
  /** Trimmed. Undefined if it cannot be read. */
  read(path: string): string | undefined;
  /** Empty if it cannot be read. */
  list(folder: string): string[];
  has(path: string): boolean;
  run(tool: string, ...args: string[]): ToolResult;
}

/** `costly` has a remedy where there is one. A `note` is worth knowing, and costs nothing. */
export interface Reading {
  readonly verdict: 'ok' | 'costly' | 'note' | 'unknown';
  readonly detail: string;
  readonly remedy?: string;
}

export const THIS_HOST: Host = {
  read: (path) => attempt(() => readFileSync(path, 'utf8').trim()),
  list: (folder) => attempt(() => readdirSync(folder)) ?? [],
  has: existsSync,
  run(tool, ...args) {
    // Debian leaves the sbin folders out of an ordinary user's path.
    const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, LC_ALL: 'C' };
    const { error, status, stdout, stderr } = spawnSync(tool, args, {
      env,
      encoding: 'utf8',
      timeout: TOOL_TIMEOUT_MS,
    });
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT')
      return { failure: `${tool} is not installed.` };
    if (status === 0) return { output: stdout };
    const cause = error?.message ?? stderr.trim().split('\n').at(-1);
    return { failure: /not supported/i.test(cause ?? '') ? 'The driver does not say.' : `${tool} failed: ${cause}.` };
  },
};

function attempt<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
