import { setFlagsFromString } from 'node:v8';
import { loadAddon } from '../../transport/sockets/addon.ts';

const LIGHT_FLAGS = [
  // The optimising compiler's memory and time grow with what it inlines. By default it takes 40% of a simulation's CPU
  // time.
  '--max-inlined-bytecode-size-cumulative=200',
  // So little survives in the young generation that one thread collects it before others could be woken.
  '--no-parallel-scavenge',
];
const MEMORY_FLAGS = [
  // The young generation stays at its first size.
  '--semi-space-growth-factor=1',
  // The old one is collected before it has grown by much.
  '--optimize-for-size',
  '--heap-growing-percent=10',
  '--incremental-marking-hard-trigger=25',
];
/** V8's mid-tier compiler, Maglev, is enough for a daemon that mostly waits. TurboFan would take 8 MiB more. */
const MAGLEV_FLAGS = ['--no-turbofan', '--no-maglev-inlining', '--force-emit-interrupt-budget-checks'];
/** TurboFan is turned back on above this share of a core. Under a flood it saves a quarter of the CPU time. */
const BUSY_SHARE = 0.25;
const FIRST_NODE_WITH_MAGLEV = 24;
const TRIM_THRESHOLD_BYTES = 128 * 1024;
const CHECK_INTERVAL_MS = 5000;

export function keepEngineLight(): void {
  for (const flag of LIGHT_FLAGS) setFlagsFromString(flag);
}

/**
 * Node's defaults suit a busy server, and would hold 40 MiB more than the daemon uses. Memory that has been taken
 * is kept, so this must run before much else is loaded.
 */
export function keepMemorySmall(): void {
  for (const flag of MEMORY_FLAGS) setFlagsFromString(flag);
  if (hasMaglev()) for (const flag of MAGLEV_FLAGS) setFlagsFromString(flag);
  // Otherwise each of the compiler's threads keeps the most that it ever needed.
  loadAddon()?.limitMalloc(TRIM_THRESHOLD_BYTES);

  let before: NodeJS.CpuUsage | undefined;
  setInterval(() => {
    loadAddon()?.trimMalloc(TRIM_THRESHOLD_BYTES);
    const { user, system } = process.cpuUsage(before);
    // The first interval holds the start.
    if (before && (user + system) / 1000 > BUSY_SHARE * CHECK_INTERVAL_MS && hasMaglev())
      setFlagsFromString('--turbofan');
    before = process.cpuUsage();
  }, CHECK_INTERVAL_MS).unref();
}

function hasMaglev(): boolean {
  const { v8_enable_maglev } = process.config.variables as { v8_enable_maglev?: number };
  return v8_enable_maglev === 1 && Number.parseInt(process.versions.node, 10) >= FIRST_NODE_WITH_MAGLEV;
}
