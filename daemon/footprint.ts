import { setFlagsFromString } from 'node:v8';
import { loadAddon } from '../transport/addon.ts';

const TRIM_THRESHOLD_BYTES = 128 * 1024;

/**
 * Node's defaults suit a busy server, and would hold 40 MiB more than the daemon uses. Memory that has been taken
 * is kept, so this must run before much else is loaded.
 */
export function keepMemorySmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--optimize-for-size');
  // So small a young generation is collected sooner than other threads can be woken to help.
  setFlagsFromString('--no-parallel-scavenge');
  // Otherwise each of the compiler's threads keeps the most that it ever needed.
  loadAddon()?.setTrimThreshold(TRIM_THRESHOLD_BYTES);
}
