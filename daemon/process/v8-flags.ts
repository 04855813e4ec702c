import { setFlagsFromString } from 'node:v8';
import { loadAddon } from '../../transport/sockets/addon.ts';

const LIGHT_FLAGS = [
  // The compiler's memory and time grow with what it inlines. By default it does two fifths of a simulation's work.
  '--max-inlined-bytecode-size-cumulative=200',
  // So little survives in the young generation that it is collected sooner than other threads can be woken to help.
  '--no-parallel-scavenge',
];
const MEMORY_FLAGS = [
  // The young generation stays at its first size.
  '--semi-space-growth-factor=1',
  // The old one is collected before it has grown by much.
  '--optimize-for-size',
  '--heap-growing-percent=10',
];
const TRIM_THRESHOLD_BYTES = 128 * 1024;

export function keepEngineLight(): void {
  for (const flag of LIGHT_FLAGS) setFlagsFromString(flag);
}

/**
 * Node's defaults suit a busy server, and would hold 40 MiB more than the daemon uses. Memory that has been taken
 * is kept, so this must run before much else is loaded.
 */
export function keepMemorySmall(): void {
  for (const flag of MEMORY_FLAGS) setFlagsFromString(flag);
  // Otherwise each of the compiler's threads keeps the most that it ever needed.
  loadAddon()?.setTrimThreshold(TRIM_THRESHOLD_BYTES);
}
