import { spawnSync } from 'node:child_process';
import { KPTPD } from './processes.ts';

export function kptpd(...args: string[]) {
  const [node = '', main = ''] = KPTPD;
  return spawnSync(node, [main, ...args], { encoding: 'utf8' });
}
