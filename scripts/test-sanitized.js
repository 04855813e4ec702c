// Runs the addon's tests against a build with AddressSanitizer and UndefinedBehaviorSanitizer.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

// The loader picks a build by this name for the processor, so the ordinary build stays as it is.
const ARCH = 'sanitized';
const FOLDER = `native/prebuilds/linux-${ARCH}`;

const [{ sources, defines, cflags }] = JSON.parse(readFileSync('native/binding.gyp', 'utf8')).targets;
const compilerArguments = [
  ...['-shared', '-fPIC', '-g', '-O1', '-Werror', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'],
  ...cflags,
  ...defines.map((name) => `-D${name}`),
  `-I${join(dirname(process.execPath), '../include/node')}`,
  ...sources.map((file) => join('native', file)),
];

try {
  mkdirSync(FOLDER, { recursive: true });
  execFileSync('gcc', [...compilerArguments, '-o', join(FOLDER, 'kptpd.node')], { stdio: 'inherit' });
  const env = {
    ...process.env,
    npm_config_arch: ARCH,
    LD_PRELOAD: execFileSync('gcc', ['-print-file-name=libasan.so'], { encoding: 'utf8' }).trim(),
    // Node frees little before it exits.
    ASAN_OPTIONS: 'detect_leaks=0',
    KPTPD_REQUIRE_ALL: '1',
  };
  const vitest = spawnSync('node_modules/.bin/vitest', ['run', 'test/transport/'], { env, stdio: 'inherit' });
  process.exitCode = vitest.status ?? 1;
} finally {
  rmSync(FOLDER, { recursive: true, force: true });
}
