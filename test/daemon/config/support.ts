import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { inspectConfiguration } from '../../../daemon/config/configuration.ts';
import { UserError } from '../../../text/user-error.ts';

export const directory = mkdtempSync(join(tmpdir(), 'kptpd-config-'));
afterAll(() => rmSync(directory, { recursive: true }));

export function save(name: string, content: string | Buffer, mode = 0o600) {
  const path = join(directory, name);
  writeFileSync(path, content, { mode });
  return path;
}

export function inspect(content: string | Buffer, flags = {}) {
  return inspectConfiguration({ f: save('test.conf', content), ...flags });
}

export function load(content: string | Buffer, flags = {}) {
  return inspect(content, flags).configuration;
}

/** The message that the user gets, with the directory left out. */
export function faultOf(content: string | Buffer, flags = {}) {
  try {
    load(content, flags);
  } catch (error) {
    if (error instanceof UserError) return error.message.replaceAll(`${directory}/`, '');
    throw error;
  }
  throw new Error('the configuration was accepted');
}
