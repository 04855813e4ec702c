import type { UnicastMasterTable } from '../../protocol/settings.ts';
import type { Findings } from '../../text/findings.ts';
import { readTextFile } from '../../text/text-file.ts';
import { UserError } from '../../text/user-error.ts';
import { parsePortName } from './addresses.ts';
import { type Flags, flagEntries, valuesOf } from './flags.ts';
import { readMasterTables } from './master-tables.ts';
import { type Layer, readLayer, typeOf } from './option-layer.ts';
import { OPTIONS, type OptionValues } from './options.ts';
import { withProfile } from './profile-layer.ts';
import { refusePtpdFile } from './ptpd-file.ts';
import { type Entry, parseSections, type Section, withoutComment } from './sections.ts';
import { noteOptionsWithoutEffect, refuseUnsupported, translateGlobals, translatePort } from './translate.ts';
import { freeText } from './value-types.ts';

/** Port numbers run from 1 to 0xFFFE (IEEE 1588 7.5.2.3). */
const MAX_PORTS = 0xfffe;

/** The options in force for the node, or for one port. */
export interface Scope {
  readonly values: OptionValues;
  /** Where an option was set, for a message about it. */
  placeOf(name: keyof OptionValues): string;
}

export interface Choices {
  readonly global: Scope;
  readonly ports: ReadonlyMap<string, Scope>;
  readonly masterTables: ReadonlyMap<number, UnicastMasterTable>;
}

/** As in ptp4l, a port's section overrules a flag, which overrules `[global]`. Ports named by `-i` come first. */
export function readChoices(flags: Flags, findings: Findings): Choices {
  const sections = readSections(flags, findings);
  const titled = (title: string): Section[] => sections.filter((section) => section.title.toLowerCase() === title);
  const globalEntries = titled('global').flatMap((section) => section.entries);
  const given = new Map([...readLayer(globalEntries, findings), ...readLayer(flagEntries(flags), findings)]);
  const global = translateGlobals(given, findings);

  const portSections = [
    ...valuesOf(flags.i).map((title) => ({ place: '-i', title, entries: [] })),
    ...sections.filter(({ title }) => !/^(global|unicast_master_table)$/i.test(title)),
  ];
  const ports = readPortLayers(portSections, findings);

  const layers = [global, ...ports.values()];
  const masterTables = readMasterTables(titled('unicast_master_table'), findings);
  const masterCount = [...masterTables.values()].flatMap(({ addresses }) => addresses).length;
  for (const layer of layers) refuseUnsupported(layer, masterCount, findings);
  noteOptionsWithoutEffect(layers, findings);
  return {
    global: scopeOf(withProfile(translatePort(global), findings), '[global]'),
    ports: new Map(
      [...ports].map(([name, own]) => [
        name,
        scopeOf(withProfile(translatePort(new Map([...global, ...own])), findings), `port ${name}`),
      ]),
    ),
    masterTables,
  };
}

function readSections(flags: Flags, findings: Findings): Section[] {
  const [path, ...others] = valuesOf(flags.f);
  if (path === undefined) return [];
  if (others.length > 0) findings.fault('-f', 'only one configuration file can be read');
  const text = readTextFile(path);
  refusePtpdFile(path, text);
  const sections = parseSections(path, text, 'global', findings);
  if (sections.length === 0) findings.notice(`${path} is empty`);
  return sections.map((section) => ({ ...section, entries: section.entries.map(dropComment) }));
}

/** Free text runs to the end of its line, as in ptp4l. */
function dropComment(entry: Entry): Entry {
  return typeOf(entry.name) === freeText ? entry : { ...entry, text: withoutComment(entry.text) };
}

function readPortLayers(sections: readonly Section[], findings: Findings): Map<string, Layer> {
  const entriesByPort = new Map<string, Entry[]>();
  for (const { place, title, entries } of sections) {
    const name = findings.attempt(place, () => parsePortName(title));
    if (name === undefined) continue;
    const gathered = entriesByPort.get(name) ?? [];
    for (const entry of entries) gathered.push(entry);
    entriesByPort.set(name, gathered);
    if (entriesByPort.size > MAX_PORTS) throw new UserError(`${place}: a daemon can have at most ${MAX_PORTS} ports`);
  }
  return new Map([...entriesByPort].map(([name, entries]) => [name, readLayer(entries, findings, name)]));
}

function scopeOf(layer: Layer, defaultPlace: string): Scope {
  const values = OPTIONS.map((option) => [option.name, layer.get(option.name)?.value ?? option.default]);
  return { values: Object.fromEntries(values), placeOf: (name) => layer.get(name)?.place ?? defaultPlace };
}
