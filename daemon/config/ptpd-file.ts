import { quoteIfOdd } from '../../text/findings.ts';
import { wrapText } from '../../text/format.ts';
import { UserError } from '../../text/user-error.ts';
import { isInternal, masterTable, PTPD_DEFAULTS, translate } from './ptpd-settings.ts';

const SECTIONS = 'ptpengine|clock|servo|global|ntpengine';
/** ptpd's two spellings of a setting. `[ptpengine]` alone could be a port's section, so a `key =` must go with it. */
const PREFIXED_SETTING = new RegExp(`^[ \\t]*(${SECTIONS}):\\w+[ \\t]*=`, 'im');
const SECTION_AND_SETTING = [/^[ \t]*\[ptpengine\]/im, /^[ \t]*\w+[ \t]*=/m];
const MOST_INTERNAL_NAMES = 3;
const COLUMNS = 110;

/** Throws one message for a file of ptpd's, which would otherwise give a fault for each line. */
export function refusePtpdFile(path: string, text: string): void {
  if (!PREFIXED_SETTING.test(text) && !SECTION_AND_SETTING.every((pattern) => pattern.test(text))) return;
  const settings = new Map([...Object.entries(PTPD_DEFAULTS), ...readSettings(text)]);
  const lines = new Set<string>();
  const lost: string[] = [];
  for (const [name, value] of settings) {
    const equivalent = translate(name, value, settings);
    if (!equivalent) lost.push(name);
    for (const line of equivalent ?? []) lines.add(line);
  }
  const port = `[${quoteIfOdd(settings.get('ptpengine:interface') ?? 'eth0')}]`;
  const file = ['[global]', ...lines, ...masterTable(settings), port].map((line) => `  ${line}`);
  const heading = `${path} is a file of ptpd, and kptpd reads the format of ptp4l. In that, it says:`;
  throw new UserError([heading, ...file, ...describeLost(lost)].join('\n'));
}

/** Names every setting that changes the wire or the clock, and only a few of the others. */
function describeLost(lost: readonly string[]): string[] {
  if (lost.length === 0) return [];
  const internal = lost.filter(isInternal);
  const names = [...lost.filter((name) => !isInternal(name)), ...internal.slice(0, MOST_INTERNAL_NAMES)];
  const unnamed = lost.length - names.length;
  const more = unnamed > 0 ? ` and ${unnamed} more for ptpd's own logs, filters and servo` : '';
  return wrapText('', `Not translated: ${names.map(quoteIfOdd).join(', ')}${more}.`, COLUMNS);
}

/** Both of ptpd's spellings: `section:key = value`, and `key = value` under `[section]`. */
function readSettings(text: string): Map<string, string> {
  const settings = new Map<string, string>();
  let section = '';
  for (const line of text.split('\n').map((each) => each.trim())) {
    section = /^\[(\w+)\]/.exec(line)?.[1] ?? section;
    const [, key = '', quoted, bare] = /^([\w:]+)\s*=\s*(?:["']([^"']*)|([^;#]*))/.exec(line) ?? [];
    const value = (quoted ?? bare)?.trim();
    if (value) settings.set((key.includes(':') ? key : `${section}:${key}`).toLowerCase(), value);
  }
  return settings;
}
