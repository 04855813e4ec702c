// What this machine offers to tests and benchmarks.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { loadAddon } from '../../transport/sockets/addon.ts';

/** `addon`, `root`, `namespaces` (which includes root), or the name of a program. */
export type Requirement = 'addon' | 'root' | 'namespaces' | (string & {});

/** The Debian package of each program whose name does not say. */
const PACKAGES: Record<string, string> = {
  cc: 'gcc',
  chronyc: 'chrony',
  chronyd: 'chrony',
  dumpcap: 'tshark',
  ip: 'iproute2',
  nft: 'nftables',
  pmc: 'linuxptp',
  promtool: 'prometheus',
  ptp4l: 'linuxptp',
  'qemu-system-aarch64': 'qemu-system-arm',
  'qemu-system-x86_64': 'qemu-system-x86',
  setpriv: 'util-linux',
  taskset: 'util-linux',
  tc: 'iproute2',
};

/** Says what is missing, or gives undefined if nothing is. */
export function missing(...requirements: Requirement[]): string | undefined {
  return [...new Set(requirements.flatMap((requirement) => lackOf(requirement) ?? []))].join(' and ') || undefined;
}

function lackOf(requirement: Requirement): string | undefined {
  switch (requirement) {
    case 'addon':
      return loadAddon() ? undefined : 'the native addon (npm run build, with a compiler)';
    case 'root':
      return process.getuid?.() === 0 ? undefined : 'root';
    case 'namespaces':
      return (
        missing('root', 'ip', 'setpriv') ??
        (spawnSync('unshare', ['--net', '--mount', 'true']).status === 0 ? undefined : 'the right to make namespaces')
      );
    default:
      return isInstalled(requirement) ? undefined : `${requirement} (Debian: ${PACKAGES[requirement] ?? requirement})`;
  }
}

function isInstalled(program: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));
}
