import { broadcastPage, multiHopPage } from '../../analysis/papers/reports.ts';
import { formatTable } from '../../text/format.ts';
import { defineCommand } from '../command.ts';
import { checkReportPath, REPORT_FLAG, writeReport } from '../output/report-file.ts';
import { printLines } from '../output/terminal.ts';
import { SEED_FLAG } from '../parsing/flags.ts';

const EXPERIMENTS = { 'multi-hop': multiHopPage, uwb: broadcastPage };

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('name', {
        choices: ['multi-hop', 'uwb'] as const,
        default: 'multi-hop' as const,
        describe: 'A Kalman filter over two hops, or five estimators on one-way UWB broadcasts',
      })
      .option('seed', SEED_FLAG)
      .option('report', REPORT_FLAG)
      .example('$0 paper --report paper.html', 'Tables and plots of the experiment behind our servo'),

  async run({ name, seed, report }) {
    if (report !== undefined) checkReportPath(report);
    const page = EXPERIMENTS[name](seed);
    const tables = page.sections.flatMap(({ heading, table = [] }) => ['', heading, ...formatTable(table)]);
    printLines([page.title, page.text, ...tables]);
    if (report !== undefined) writeReport(report, page);
    return 0;
  },
});
