// Damaged configuration and key files, through the code that the daemon loads them with.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspectConfiguration } from '../../daemon/config/configuration.ts';
import { effectiveConfiguration } from '../../daemon/config/effective.ts';
import { OPTION_NAMES } from '../../daemon/config/option-layer.ts';
import type { Random } from '../../simulator/random.ts';
import { UserError } from '../../text/user-error.ts';
import { below, mutate, pick } from './mutate.ts';

const SECRET = 'c0ffee42c0ffee42';

const CONFIGURATION = `[global]
priority1 0x7f
step_threshold 1e-3
acceptable_masters 001122.fffe.334455
metrics_address [::1]:9319
[unicast_master_table]
table_id 1
UDPv6 fe80::1%eth0
[eth0]
network_transport UDPv6
unicast_master_table 1
spp 0
active_key_id 1
[127.0.0.2]
unicast_peers 127.0.0.3, 127.0.0.4
`;

const KEYS = `[security_association]
spp 0
seqid_window 3
1 SHA256-128 HEX:${SECRET}
2 SHA256 16 ${SECRET}
3 SHA256 B64:${SECRET}
`;

const VALUES = ['', '0', '1', '-1', '0x', '1e999', 'NaN', 'off', '::', '::ffff:1.2.3.4', '__proto__', 'noop', '#', ','];

function withRandomLine(text: string, random: Random) {
  const lines = text.split('\n');
  return lines
    .toSpliced(below(random, lines.length), 0, `${pick(random, OPTION_NAMES)} ${pick(random, VALUES)}`)
    .join('\n');
}

/** Each file must load or give a UserError, and no message may hold a key. Returns how many loaded. */
export function fuzzFiles(random: Random, count: number) {
  const directory = mkdtempSync(join(tmpdir(), 'kptpd-fuzz-'));
  const flags = { f: join(directory, 'conf'), sa_file: join(directory, 'keys') };
  const damage = (text: string) => {
    const bytes = Buffer.from(text, random.chance(0.1) ? 'utf16le' : 'utf8');
    return random.chance(0.5) ? mutate(bytes, bytes.subarray(below(random, bytes.length)), random) : bytes;
  };
  try {
    let loadedCount = 0;
    for (let done = 0; done < count; done++) {
      writeFileSync(flags.f, damage(withRandomLine(CONFIGURATION, random)));
      writeFileSync(flags.sa_file, damage(KEYS));
      const { output, loaded } = attemptLoad(flags);
      assert(!output.includes(SECRET.slice(0, 8)), `a key was shown: ${output}`);
      if (loaded) loadedCount++;
    }
    return loadedCount;
  } finally {
    rmSync(directory, { recursive: true });
  }
}

function attemptLoad(flags: Record<string, string>) {
  try {
    const { choices, configuration } = inspectConfiguration(flags);
    return { loaded: true, output: JSON.stringify([effectiveConfiguration(choices), configuration.notices]) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { loaded: false, output: error.message };
  }
}
