import type { Argv } from 'yargs';
import { OPTION_NAMES, typeOf } from './option-layer.ts';
import { OPTION_GROUPS, type Option } from './options.ts';
import { FORMERLY_IGNORED } from './ptp4l-options.ts';
import type { Entry } from './sections.ts';
import { boolean } from './value-types.ts';

/** A command line as yargs has parsed it. */
export type Flags = Readonly<Record<string, unknown>>;

/** ptp4l's short flags that stand for an option with a fixed value. */
export const SWITCHES: Readonly<Record<string, readonly [name: string, text: string]>> = {
  s: ['clientOnly', '1'],
  E: ['delay_mechanism', 'E2E'],
  P: ['delay_mechanism', 'P2P'],
  A: ['delay_mechanism', 'Auto'],
  2: ['network_transport', 'L2'],
  4: ['network_transport', 'UDPv4'],
  6: ['network_transport', 'UDPv6'],
  S: ['time_stamping', 'software'],
  H: ['time_stamping', 'hardware'],
  L: ['time_stamping', 'legacy'],
};

/** ptp4l's short flags that take an option's value. */
const SHORT_NAMES = new Map([
  ['l', 'logging_level'],
  ['p', 'phc_index'],
]);

/** Declares `-i`, `-f`, ptp4l's other short flags, and every option as a long flag. */
export function addOptionFlags<T>(parser: Argv<T>): Argv<T & Flags> {
  const group = 'Ports, file and short flags:';
  const withValue = { group, type: 'string', requiresArg: true } as const;
  parser
    .option('i', { ...withValue, describe: 'A port: an interface, or a local IP address; two make a boundary clock' })
    .option('f', { ...withValue, describe: "A configuration file in ptp4l's format" })
    .option('l', { ...withValue, describe: 'The same as --logging_level' })
    .option('p', { ...withValue, hidden: true })
    .option('m', { group, type: 'boolean', describe: 'Accepted for ptp4l: the log is always printed' })
    .option('q', { group, type: 'boolean', describe: 'Accepted for ptp4l: nothing is sent to syslog' })
    .alias('version', 'v');
  for (const [letter, [name, text]] of Object.entries(SWITCHES)) {
    parser.option(letter, { group, type: 'boolean', describe: `The same as --${name} ${text}` });
  }
  const hidden = new Set(OPTION_NAMES);
  for (const [title, options] of Object.entries(OPTION_GROUPS)) {
    for (const option of options) {
      // Every value is taken as text, so that flags and files are read by the same code.
      parser.option(option.name, { group: `${title}:`, type: 'string', describe: describeOption(option) });
      if (option.type !== boolean && !FORMERLY_IGNORED.includes(option.name)) parser.nargs(option.name, 1);
      hidden.delete(option.name);
    }
  }
  for (const name of hidden) parser.option(name, { type: 'string', hidden: true });
  return parser as Argv<T & Flags>;
}

function describeOption({ type, help, default: value }: Option): string {
  const shown = value === undefined ? '' : type.format(value);
  return shown === '' ? help : `${help} (default ${shown})`;
}

/** Each value of a flag that may be repeated. */
export function valuesOf(flag: unknown): string[] {
  return [flag ?? []].flat().map(String);
}

export function flagEntries(flags: Flags): Entry[] {
  return Object.entries(flags).flatMap(([flag, value]): Entry[] => {
    const place = flag.length === 1 ? `-${flag}` : `--${flag}`;
    const fixed = SWITCHES[flag];
    if (fixed) return value ? [{ place, name: fixed[0], text: fixed[1] }] : [];
    const name = SHORT_NAMES.get(flag) ?? flag;
    if (!OPTION_NAMES.includes(name)) return [];
    return valuesOf(value).map((text) => ({ place, name, text: text === '' && typeOf(name) === boolean ? '1' : text }));
  });
}
