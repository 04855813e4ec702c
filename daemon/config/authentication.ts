import { statSync } from 'node:fs';
import type { Authentication } from '../../protocol/settings.ts';
import { BadValue, type Findings } from '../../text/findings.ts';
import { readTextFile } from '../../text/text-file.ts';
import { describeError } from '../../text/user-error.ts';
import type { Scope } from './choices.ts';
import { type KeyFileAssociation, parseKeyFile } from './key-file.ts';

export type Associations = ReadonlyMap<number, KeyFileAssociation>;

const READABLE_BY_ALL = 0o004;

export function readAssociations({ values, placeOf }: Scope, findings: Findings): Associations {
  if (values.sa_file === '') return new Map();
  let text: string;
  try {
    text = readTextFile(values.sa_file);
    if (statSync(values.sa_file).mode & READABLE_BY_ALL) findings.notice(`every user can read ${values.sa_file}`);
  } catch (error) {
    findings.fault(placeOf('sa_file'), describeError(error));
    return new Map();
  }
  return parseKeyFile(values.sa_file, text, findings);
}

export function authenticationOf(
  { values, placeOf }: Scope,
  associations: Associations,
  findings: Findings,
): Authentication | undefined {
  const { sa_file, spp, active_key_id } = values;
  if (spp < 0) {
    if (active_key_id > 0) findings.fault(placeOf('active_key_id'), 'active_key_id needs spp');
    return undefined;
  }
  return findings.attempt(placeOf('spp'), () => {
    if (sa_file === '') throw new BadValue('spp needs sa_file');
    const found = associations.get(spp);
    if (found === undefined) throw new BadValue(`${sa_file} has no association with spp ${spp}`);
    const { cipherKeyIds, ...association } = found;
    if (active_key_id === 0) throw new BadValue('spp needs active_key_id');
    if (cipherKeyIds.includes(active_key_id)) {
      throw new BadValue(`active_key_id ${active_key_id} is an AES key; only SHA256-128 and SHA256 are supported`);
    }
    if (!association.keys.some((key) => key.id === active_key_id)) {
      throw new BadValue(`the association with spp ${spp} in ${sa_file} has no key ${active_key_id}`);
    }
    if (cipherKeyIds.length > 0) {
      findings.notice(
        `spp ${spp}: AES is not supported, so messages signed with key ${cipherKeyIds.join(' or ')} are dropped`,
      );
    }
    return { association, activeKeyId: active_key_id };
  });
}
