import type { SecurityAssociation, SecurityKey } from '../../protocol/settings.ts';
import { BadValue, type Findings } from '../../text/findings.ts';
import { type Entry, parseSections, withoutComment } from './sections.ts';
import { boolean, integer, UINT32_MAX, type ValueType } from './value-types.ts';

// Any word of this file may be a misplaced key, so no message here quotes one.

const TITLE = 'security_association';
const ICV_LENGTHS = new Map<string, SecurityKey['icvLength']>([
  ['SHA256-128', 16],
  ['SHA256', 32],
]);
const CIPHERS = ['AES128', 'AES256'];

export interface KeyFileAssociation extends SecurityAssociation {
  /** Keys for AES-CMAC, which ptp4l has and we have not. */
  readonly cipherKeyIds: readonly number[];
}

interface Draft {
  spp: number;
  keys: SecurityKey[];
  cipherKeyIds: number[];
  seqid_window: number;
  allow_mutable: boolean;
}

/** Reads ptp4l's `sa_file`. Each `spp` line starts an association. */
export function parseKeyFile(path: string, text: string, findings: Findings): Map<number, KeyFileAssociation> {
  const associations = new Map<number, Draft>();
  for (const section of parseSections(path, text, TITLE, findings)) {
    if (section.title.toLowerCase() !== TITLE) findings.fault(section.place, `the only section here is [${TITLE}]`);
    let draft: Draft | undefined;
    for (const entry of section.entries) {
      findings.attempt(entry.place, () => {
        if (entry.name.toLowerCase() !== 'spp') return addLine(draft, entry);
        draft = { spp: 0, keys: [], cipherKeyIds: [], seqid_window: 3, allow_mutable: false };
        draft.spp = parseField('spp', integer(0, 255), entry.text);
        if (associations.has(draft.spp)) throw new BadValue(`there is already an association with spp ${draft.spp}`);
        associations.set(draft.spp, draft);
      });
    }
  }
  return associations;
}

function parseField<T>(name: string, type: ValueType<T>, text: string): T {
  const value = type.read(withoutComment(text));
  if (value === undefined) throw new BadValue(`${name} must be ${type.expected}`);
  return value;
}

function addLine(draft: Draft | undefined, entry: Entry): void {
  if (draft === undefined) throw new BadValue(`a [${TITLE}] must start with its spp`);
  const name = entry.name.toLowerCase();
  if (name === 'seqid_window') {
    draft.seqid_window = parseField(name, integer(0, 0x7fff), entry.text);
  } else if (name === 'allow_mutable') {
    draft.allow_mutable = parseField(name, boolean, entry.text);
  } else if (name === 'seqnum_length' || name === 'res_length') {
    if (withoutComment(entry.text) !== '0') throw new BadValue(`${name} must be 0`);
  } else {
    addKey(draft, entry);
  }
}

function addKey(draft: Draft, { name, text }: Entry): void {
  const [algorithm = '', ...rest] = text.split(/\s+/);
  const spelling = rest.pop();
  if (!/^\d+$/.test(name) || spelling === undefined || rest.length > 1) {
    throw new BadValue('expected seqid_window, allow_mutable, or a key as "ID TYPE [LENGTH] VALUE"');
  }
  const id = parseField("a key's id", integer(1, UINT32_MAX), String(Number(name)));
  if (draft.cipherKeyIds.includes(id) || draft.keys.some((key) => key.id === id)) {
    throw new BadValue('this association already has a key with this id');
  }
  const secret = decodeSecret(spelling);
  const statedLength = Number(rest[0] ?? 0);
  if (statedLength !== 0 && statedLength !== secret.length) {
    throw new BadValue(`the key has ${secret.length} bytes, which is not the length stated before it`);
  }
  const icvLength = ICV_LENGTHS.get(algorithm.toUpperCase());
  if (icvLength !== undefined) draft.keys.push({ id, icvLength, secret });
  else if (CIPHERS.includes(algorithm.toUpperCase())) draft.cipherKeyIds.push(id);
  else throw new BadValue("a key's type must be SHA256-128 or SHA256");
}

function decodeSecret(spelling: string): Buffer {
  const [, prefix, body = ''] = /^(?:(ASCII|HEX|B64):)?(.*)$/s.exec(spelling) ?? [];
  if (prefix === 'HEX') {
    if (!/^[0-9a-f]+$/i.test(body) || body.length % 2) throw new BadValue('a HEX key must be pairs of hex digits');
    return Buffer.from(body, 'hex');
  }
  if (prefix === 'B64') {
    if (!/^[A-Za-z0-9+/]{2,}={0,2}$/.test(body)) throw new BadValue('a B64 key must be Base64');
    return Buffer.from(body, 'base64');
  }
  // Beyond ASCII, the bytes would depend on how the file was saved.
  if (!/^[!-~]+$/.test(body)) throw new BadValue('a key must be ASCII characters, or start with HEX: or B64:');
  return Buffer.from(body, 'ascii');
}
