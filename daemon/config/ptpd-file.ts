import { quoteIfOdd } from '../../text/findings.ts';
import { UserError } from '../../text/user-error.ts';

/** The lines of ours that say what a setting of ptpd says with this value, or undefined if none do. */
type Equivalent = (value: string, settings: ReadonlyMap<string, string>) => readonly string[] | undefined;

const SECTIONS = 'ptpengine|clock|servo|global|ntpengine';
/** ptpd's two spellings of a setting. `[ptpengine]` alone could be a port's section, so a `key =` must go with it. */
const PREFIXED_SETTING = new RegExp(`^[ \\t]*(${SECTIONS}):\\w+[ \\t]*=`, 'im');
const SECTION_AND_SETTING = [/^[ \t]*\[ptpengine\]/im, /^[ \t]*\w+[ \t]*=/m];
const MAX_NAMES_SHOWN = 3;

const isYes = (value = ''): boolean => /^[yt1]/i.test(value);
const addressesIn = (value: string): string =>
  value
    .split(/[\s,;]+/)
    .map(quoteIfOdd)
    .join(' ');

function renamed(name: string, usual?: string): Equivalent {
  return (value) => (value === usual ? [] : [`${name} ${quoteIfOdd(value)}`]);
}

function ifYes(line: string): Equivalent {
  return (value) => (isYes(value) ? [line] : []);
}

function byValue(lines: Readonly<Record<string, readonly string[]>>): Equivalent {
  return (value) => new Map(Object.entries(lines)).get(value.toLowerCase());
}

const unicastDestinations: Equivalent = (value, settings) => {
  if (settings.get('ptpengine:ip_mode') !== 'unicast') return [];
  return isYes(settings.get('ptpengine:unicast_negotiation')) ? undefined : [`unicast_peers ${addressesIn(value)}`];
};

const EQUIVALENTS = new Map<string, Equivalent>([
  ['ptpengine:interface', () => []],
  [
    'ptpengine:preset',
    byValue({ slaveonly: ['clientOnly 1'], masteronly: ['serverOnly 1'], masterslave: [], none: [] }),
  ],
  ['ptpengine:slave_only', ifYes('clientOnly 1')],
  ['ptpengine:domain', renamed('domainNumber', '0')],
  ['ptpengine:transport', byValue({ ipv4: [], ethernet: ['network_transport L2'] })],
  ['ptpengine:ip_mode', byValue({ multicast: [], hybrid: ['hybrid_e2e 1'], unicast: ['inhibit_multicast_service 1'] })],
  ['ptpengine:unicast_destinations', unicastDestinations],
  ['ptpengine:unicast_negotiation', ifYes('unicast_listen 1')],
  ['ptpengine:delay_mechanism', byValue({ e2e: [], p2p: ['delay_mechanism P2P'] })],
  ['ptpengine:priority1', renamed('priority1', '128')],
  ['ptpengine:priority2', renamed('priority2', '128')],
  ['ptpengine:clock_class', renamed('clockClass', '255')],
  ['ptpengine:log_announce_interval', renamed('logAnnounceInterval', '1')],
  ['ptpengine:announce_receipt_timeout', renamed('announceReceiptTimeout', '3')],
  ['ptpengine:log_sync_interval', renamed('logSyncInterval', '0')],
  ['ptpengine:log_delayreq_interval', renamed('logMinDelayReqInterval', '0')],
  ['ptpengine:log_peer_delayreq_interval', renamed('logMinPdelayReqInterval', '0')],
  ['ptpengine:inbound_latency', renamed('ingressLatency', '0')],
  ['ptpengine:outbound_latency', renamed('egressLatency', '0')],
  ['ptpengine:multicast_ttl', renamed('udp_ttl', '1')],
  ['ptpengine:ip_dscp', renamed('dscp_event', '0')],
  ['ptpengine:utc_offset', renamed('utc_offset', '0')],
  ['clock:no_adjust', ifYes('free_running 1')],
  ['clock:no_reset', ifYes('first_step_threshold 0')],
]);

/** Throws one message for a file of ptpd's, which would otherwise give a fault for each line. */
export function refusePtpdFile(path: string, text: string): void {
  if (!PREFIXED_SETTING.test(text) && !SECTION_AND_SETTING.every((pattern) => pattern.test(text))) return;
  const settings = readSettings(text);
  // ptpd's default.
  if (!settings.has('ptpengine:preset')) settings.set('ptpengine:preset', 'slaveonly');
  const lines = new Set<string>();
  const others: string[] = [];
  for (const [name, value] of settings) {
    const equivalent = EQUIVALENTS.get(name)?.(value, settings);
    if (!equivalent) others.push(quoteIfOdd(name));
    for (const line of equivalent ?? []) lines.add(line);
  }
  const file = ['[global]', ...lines, `[${quoteIfOdd(settings.get('ptpengine:interface') ?? 'eth0')}]`];
  const more = others.length > MAX_NAMES_SHOWN ? ` and ${others.length - MAX_NAMES_SHOWN} more` : '';
  const leftOut = others.length > 0 ? `\nNot translated: ${others.slice(0, MAX_NAMES_SHOWN).join(', ')}${more}.` : '';
  throw new UserError(
    `${path} is a file of ptpd, and kptpd reads the format of ptp4l. In that, it says:\n  ${file.join('\n  ')}${leftOut}`,
  );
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
