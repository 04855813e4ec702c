import { BadValue, type Findings, quote, suggest } from '../../text/findings.ts';
import { OPTIONS } from './options.ts';
import { FIXED, FORMERLY_IGNORED, OLD_NAMES, UNSUPPORTED, WITHOUT_EFFECT } from './ptp4l-options.ts';
import type { Entry } from './sections.ts';
import { boolean, freeText, isList, parseValue, socketPath, type ValueType } from './value-types.ts';

/** A value, and where it was given. */
export interface Choice {
  readonly place: string;
  readonly value: unknown;
}

/** What one source (the flags, `[global]` or a port's section) sets, by the options' current names. */
export type Layer = ReadonlyMap<string, Choice>;

const TYPES = new Map<string, ValueType<unknown>>([
  ...OPTIONS.map(({ name, type }) => [name, type] as const),
  ...WITHOUT_EFFECT.map((name) => [name, freeText] as const),
  ...Object.entries(FIXED),
  ['refclock_sock_address', socketPath],
]);

/** Every name that may be set: ours, ptp4l's, and ptp4l's old ones. */
export const OPTION_NAMES: readonly string[] = [...TYPES.keys(), ...Object.keys(OLD_NAMES)];

const CURRENT_NAMES = new Map(OPTION_NAMES.map((name) => [name.toLowerCase(), OLD_NAMES[name] ?? name]));
const GLOBAL_ONLY = new Set<string>(OPTIONS.filter(({ scope }) => scope === 'global').map(({ name }) => name));

/** Values that ptp4l has and our own option's type has not. `translate` deals with each. */
const PTP4L_VALUES = [...UNSUPPORTED, { name: 'clock_servo', values: ['linreg', 'ntpshm', 'refclock_sock'] }];

export function typeOf(name: string): ValueType<unknown> | undefined {
  return TYPES.get(CURRENT_NAMES.get(name.toLowerCase()) ?? '');
}

/** A later entry replaces an earlier one, except that lists add up. `port` names the port whose section this is. */
export function readLayer(entries: readonly Entry[], findings: Findings, port?: string): Layer {
  const layer = new Map<string, Choice>();
  for (const { place, name: spelling, text } of entries) {
    const name = findings.attempt(place, () => currentName(spelling));
    if (name === undefined) continue;
    const readEntry = (): void => {
      if (port !== undefined && GLOBAL_ONLY.has(name)) {
        throw new BadValue(`${name} belongs in [global], not in the section of port ${port}`);
      }
      const value = readValue(name, text);
      const earlier = layer.get(name)?.value;
      layer.set(name, {
        place,
        value: isList(earlier) && isList(value) ? [...new Set([...earlier, ...value])] : value,
      });
    };
    if (wasIgnored(name, text)) findings.tolerate(place, readEntry);
    else findings.attempt(place, readEntry);
  }
  return layer;
}

/** Whether release 0.1.0 accepted this line in any section, and did nothing with it. */
function wasIgnored(name: string, text: string): boolean {
  return FORMERLY_IGNORED.includes(name) || (name === 'gmCapable' && boolean.read(text) === true);
}

function currentName(spelling: string): string {
  const name = CURRENT_NAMES.get(spelling.toLowerCase());
  if (name !== undefined) return name;
  if (/\w[=:]/.test(spelling)) throw new BadValue('write a space between an option and its value, not "=" or ":"');
  throw new BadValue(`unknown option ${quote(spelling)}${suggest(spelling, OPTION_NAMES)}`);
}

function readValue(name: string, text: string): unknown {
  const type = TYPES.get(name) ?? freeText;
  const foreign = PTP4L_VALUES.flatMap((row) => (row.name === name ? row.values : []));
  const ptp4lValue = foreign.find((value) => value.toLowerCase() === text.toLowerCase());
  return type.read(text) ?? ptp4lValue ?? parseValue(name, type, text);
}
