// Memory and CPU of a boundary clock at 16 Sync/s. Both programs run at once, each in a chain of its own.
import { withLab } from '../test/support/namespaces.ts';
import { runScraped, startBoundary } from './load/boundary.ts';
import { CONTENDERS, cpuMeter, memoryMiB, needs, printTable } from './load/harness.ts';

const MINUTE_SECONDS = 60;

needs('ptp4l', 'curl');
const rows = await Promise.all(
  CONTENDERS.map((contender) =>
    withLab(async (lab) => {
      const boundary = await startBoundary(lab, contender);
      const cpuPercents = [];
      for (let minute = 0; minute < 2; minute++) {
        const cpuPercent = cpuMeter(boundary.daemon);
        await runScraped(boundary, MINUTE_SECONDS);
        cpuPercents.push(cpuPercent().toFixed(2));
      }
      const memory = (['VmRSS', 'VmHWM', 'RssAnon'] as const).map((field) =>
        memoryMiB(boundary.daemon, field).toFixed(1),
      );
      return [contender.name, ...cpuPercents, ...memory];
    }),
  ),
);
printTable('A boundary clock at 16 Sync/s and 16 Delay_Req/s on each port', [
  ['daemon', 'CPU %, minute 1', 'CPU %, minute 2', 'resident MiB', 'peak MiB', 'private MiB'],
  ...rows,
]);
