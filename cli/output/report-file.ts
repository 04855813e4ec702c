import { type Page, renderPage } from '../../analysis/report/page.ts';
import { checkOutputPath, writeOutput } from './output-file.ts';

export const REPORT_FLAG = {
  type: 'string',
  requiresArg: true,
  describe: 'Write charts to this file, as one self-contained HTML page',
} as const;

export function checkReportPath(path: string): void {
  checkOutputPath(path, 'report', (start) => /\.html?$/i.test(path) || /^<!doctype html>/i.test(start));
}

export function writeReport(path: string, page: Page): void {
  writeOutput(path, renderPage(page));
}
