// Memory and CPU of a boundary clock at 16 Sync/s, minute by minute for ten minutes.
import { withLab } from '../test/support/namespaces.ts';
import { startKptpd } from '../test/support/processes.ts';
import { runScraped, startBoundary } from './load/boundary.ts';
import { cpuMeter, memoryMiB, needs, printTable } from './load/harness.ts';

const MINUTES = 10;

needs('ptp4l', 'curl');
await withLab(async (lab) => {
  const boundary = await startBoundary(lab, { name: 'kptpd', start: startKptpd });
  const rows = [];
  for (let minute = 1; minute <= MINUTES; minute++) {
    const cpuPercent = cpuMeter(boundary.daemon);
    await runScraped(boundary, 60);
    const memory = (['VmRSS', 'VmHWM'] as const).map((field) => memoryMiB(boundary.daemon, field).toFixed(1));
    rows.push([minute, cpuPercent().toFixed(2), ...memory]);
  }
  printTable('kptpd as a boundary clock', [['minute', 'CPU %', 'resident MiB', 'peak MiB'], ...rows]);
});
