// Builds the addon for each other processor whose cross compiler is installed.
import { rmSync } from 'node:fs';
import { COMPILERS, compileAddon, hasCompiler } from './addon-compiler.js';

const FLAGS = ['-O2', '-s', '-fstack-protector-strong', '-D_FORTIFY_SOURCE=2', '-Wl,-z,relro,-z,now'];

for (const [arch, { command, packages }] of Object.entries(COMPILERS)) {
  if (arch === process.arch) continue;
  if (hasCompiler(arch)) compileAddon(arch, command, FLAGS);
  else {
    // One that is left from older sources must not be packed.
    rmSync(`native/prebuilds/linux-${arch}`, { recursive: true, force: true });
    console.error(`kptpd: no addon is built for ${arch}. That needs ${command} (Debian: ${packages}).`);
  }
}
