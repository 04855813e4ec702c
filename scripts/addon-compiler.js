// Compiles the addon without node-gyp, which can build only for this machine.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** By Node's name for the processor: the C compiler, and the Debian packages that hold it. */
export const COMPILERS = {
  x64: { command: 'x86_64-linux-gnu-gcc', packages: 'gcc-x86-64-linux-gnu libc6-dev-amd64-cross' },
  arm64: { command: 'aarch64-linux-gnu-gcc', packages: 'gcc-aarch64-linux-gnu libc6-dev-arm64-cross' },
  arm: { command: 'arm-linux-gnueabihf-gcc', packages: 'gcc-arm-linux-gnueabihf libc6-dev-armhf-cross' },
};

export const hasCompiler = (arch) => spawnSync(COMPILERS[arch].command, ['--version']).status === 0;

/** Writes the addon where the loader looks for it on `arch`. */
export function compileAddon(arch, compiler, extraFlags) {
  const [{ sources, defines, cflags }] = JSON.parse(readFileSync('native/binding.gyp', 'utf8')).targets;
  const output = `native/prebuilds/linux-${arch}/kptpd.node`;
  const compilerArguments = [
    ...['-shared', '-fPIC', ...extraFlags, ...cflags],
    ...defines.map((name) => `-D${name}`),
    `-I${join(dirname(process.execPath), '../include/node')}`,
    ...sources.map((file) => join('native', file)),
  ];
  mkdirSync(dirname(output), { recursive: true });
  execFileSync(compiler, [...compilerArguments, '-o', output], { stdio: ['ignore', 2, 2] });
  return output;
}
