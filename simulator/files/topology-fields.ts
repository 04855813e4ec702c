import { quote, suggest } from '../../text/findings.ts';
import type { LinkModel } from '../link/link-model.ts';
import {
  followersOf,
  type Topology,
  type TopologyEvent,
  type TopologyHost,
  type TopologyLink,
} from '../scenario/topology.ts';
import { fieldsOf, isObject, listOf, numberIn, oneOf, type Reader } from './json-fields.ts';

const MOST_HOSTS = 254;
const FLAG = oneOf(true, false);

const readName: Reader<string> = (value, place) =>
  typeof value === 'string' && /^[\p{L}\p{N}_.-][\p{L}\p{N}_. -]{0,39}$/u.test(value)
    ? value
    : place.expected('a name of up to 40 letters, digits, spaces, dots and dashes', value);

/** Reads the names in a list ahead of the list itself, so that other fields can refer to them in any order. */
function namesIn(list: unknown): string[] {
  return (Array.isArray(list) ? list : []).flatMap((entry) =>
    isObject(entry) && typeof entry.name === 'string' ? entry.name : [],
  );
}

function uniqueName(names: readonly string[]): Reader<string> {
  return (value, place) => {
    const name = readName(value, place);
    const isRepeated = name !== undefined && names.indexOf(name) !== names.lastIndexOf(name);
    return isRepeated ? place.fault(`${quote(name)} is given twice`) : name;
  };
}

function nameAmong(names: readonly string[], what: string): Reader<string> {
  return (value, place) => {
    const name = readName(value, place);
    if (name === undefined || names.includes(name)) return name;
    return place.fault(`no ${what} is named ${quote(name)}${suggest(name, names)}`);
  };
}

function hostReader(hostNames: readonly string[]): Reader<TopologyHost> {
  const readers = {
    name: uniqueName(hostNames),
    grandmaster: FLAG,
    priority1: numberIn(0, 255, 'whole'),
    clientOnly: FLAG,
    max_frequency: numberIn(0, 2 ** 31 - 1, 'whole'),
    holdover_limit: numberIn(0, 1e9),
    source_selection: oneOf('measured', 'standard'),
  };
  return fieldsOf<TopologyHost>(readers, 'name');
}

function linkReader(hostNames: string[], linkNames: string[], link: Reader<Partial<LinkModel>>): Reader<TopologyLink> {
  const hosts = listOf(nameAmong(hostNames, 'host'));
  const ports = { serverOnly: hosts, localPriority: numberIn(1, 255, 'whole'), alternate_master: FLAG };
  const read = fieldsOf<TopologyLink>({ name: uniqueName(linkNames), hosts, link, ...ports }, 'hosts');
  return (value, place) => {
    const fields = read(value, place);
    const joined = fields?.hosts;
    if (!joined || joined.some((name) => name === undefined)) return fields;
    if (joined.length < 2 || new Set(joined).size < joined.length)
      place.fault('a link joins two or more hosts, each once');
    const stranger = fields.serverOnly?.find((name) => !joined.includes(name));
    return stranger ? place.fault(`${quote(stranger)} is serverOnly, but is not among the link's hosts`) : fields;
  };
}

function eventReader(hostNames: readonly string[], linkNames: readonly string[]): Reader<TopologyEvent> {
  const link = nameAmong(linkNames, 'link');
  const clock = { jumpSeconds: numberIn(-1e9, 1e9), skewChange: numberIn(-0.01, 0.01) };
  const readers = {
    atSeconds: numberIn(0, 1e8),
    cut: link,
    restore: link,
    host: nameAmong(hostNames, 'host'),
    ...clock,
  };
  const read = fieldsOf<TopologyEvent>(readers, 'atSeconds');
  return (value, place) => {
    const fields = read(value, place);
    if (fields === undefined) return undefined;
    const movesClock = 'jumpSeconds' in fields || 'skewChange' in fields;
    const isWhole = 'host' in fields ? movesClock : !movesClock && ('cut' in fields || 'restore' in fields);
    return isWhole ? fields : place.fault('an event needs cut, restore, or a host with jumpSeconds or skewChange');
  };
}

export function topologyReader(link: Reader<Partial<LinkModel>>): Reader<Topology> {
  return (value, place) => {
    const [hostNames, linkNames] = isObject(value) ? [namesIn(value.hosts), namesIn(value.links)] : [[], []];
    if (hostNames.length > MOST_HOSTS) return place.fault(`has more than ${MOST_HOSTS} hosts`);
    const readers = {
      hosts: listOf(hostReader(hostNames)),
      links: listOf(linkReader(hostNames, linkNames, link)),
      events: listOf(eventReader(hostNames, linkNames)),
    };
    const topology = fieldsOf<Topology>(readers, 'hosts', 'links')(value, place);
    if (!(topology?.hosts?.every(Boolean) && topology.links?.every((each) => each?.hosts))) return topology;
    const followerCount = followersOf(topology).length;
    if (followerCount === 0 || followerCount === topology.hosts.length)
      return place.fault('needs a host with "grandmaster": true, and one without');
    const stray = hostNames.find((name) => !topology.links.some(({ hosts }) => hosts.includes(name)));
    return stray === undefined ? topology : place.fault(`the host ${quote(stray)} is on no link`);
  };
}
