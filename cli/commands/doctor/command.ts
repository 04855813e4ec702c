import { formatCount, wrapText } from '../../../text/format.ts';
import { plainJson, plainText } from '../../../text/plain-text.ts';
import { UserError } from '../../../text/user-error.ts';
import { interfaceNames, interfaceState } from '../../../transport/interfaces/interface-state.ts';
import { defineCommand } from '../../command.ts';
import { printLines, textColumns } from '../../output/terminal.ts';
import { defaultInterface } from '../install-service/first-configuration.ts';
import { examine, type Result } from './examine.ts';
import { THIS_HOST } from './host.ts';

const VERDICT_COLUMNS = 9;

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('interface', {
        alias: 'i',
        type: 'string',
        array: true,
        requiresArg: true,
        describe: 'An interface that kptpd is to use',
        defaultDescription: 'that of the default route',
      })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .example('$0 doctor -i wlan0', 'What will cost accuracy here? It changes nothing, and needs no daemon'),

  async run({ interface: named, json }) {
    const results = examine(THIS_HOST, (named ?? [defaultInterface()]).map(primaryName));
    const checks = results.map((result) => ({ ...result, remedy: result.remedy ?? null }));
    printLines(
      json
        ? [plainJson({ version: 1, checks })]
        : [summary(results), '', ...results.flatMap(resultLines)].map(plainText),
    );
    return 0;
  },
});

function primaryName(name: string | undefined): string {
  const state = name === undefined ? undefined : interfaceState(name);
  if (state) return state.name;
  const cause =
    name === undefined
      ? 'There is no default route, so name an interface with -i.'
      : `There is no interface "${name}".`;
  throw new UserError(`${cause} This host has ${interfaceNames().join(', ')}.`);
}

function summary(results: readonly Result[]): string {
  const count = (wanted: Result['verdict']): number => results.filter(({ verdict }) => verdict === wanted).length;
  const unread = count('unknown') > 0 ? `, and ${count('unknown')} could not be read` : '';
  const advice = results.some(({ remedy }) => remedy) ? ' A remedy lasts until the next boot.' : '';
  return `${count('costly')} of ${formatCount(results.length, 'check')} will cost accuracy${unread}.${advice}`;
}

function resultLines({ verdict, title, interface: device, detail, remedy }: Result): string[] {
  const text = `${title}${device === null ? '' : ` on ${device}`}: ${detail}`;
  const lines = wrapText(verdict.padEnd(VERDICT_COLUMNS), text, textColumns(process.stdout));
  return remedy ? [...lines, `${' '.repeat(VERDICT_COLUMNS)}$ ${remedy}`] : lines;
}
