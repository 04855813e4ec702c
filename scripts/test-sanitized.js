// Runs the addon's tests against a build with AddressSanitizer and UndefinedBehaviorSanitizer.
import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { compileAddon } from './addon-compiler.js';

// The loader picks a build by this name for the processor, so the ordinary build stays as it is.
const ARCH = 'sanitized';
const FOLDER = `native/prebuilds/linux-${ARCH}`;

const FLAGS = ['-g', '-O1', '-Werror', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];

try {
  compileAddon(ARCH, 'gcc', FLAGS);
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
