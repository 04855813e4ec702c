import type { Findings } from '../../text/findings.ts';
import { type Layer, typeOf } from './option-layer.ts';
import { GPTP_WIRE_FORMAT, type ProfileName, profileOptions } from './profiles.ts';

/** Adds the options of the layer's profile, beneath those that were given. */
export function withProfile(given: Layer, findings: Findings): Layer {
  const choice = given.get('profile');
  if (choice === undefined || choice.value === 'default') return given;
  const profile = choice.value as ProfileName;
  for (const [name, needed] of Object.entries(GPTP_WIRE_FORMAT)) {
    const own = given.get(name);
    if (own === undefined || own.value === needed) continue;
    const [ownText, neededText] = [own.value, needed].map((value) => typeOf(name)?.format(value));
    findings.notice(`${own.place}: ${name} ${ownText} overrules profile ${profile}, whose devices need ${neededText}`);
  }
  const serverOnly = given.get('serverOnly')?.value as boolean | undefined;
  const options = Object.entries(profileOptions(profile, given.get('clientOnly')?.value === true, serverOnly));
  return new Map([...options.map(([name, value]) => [name, { place: choice.place, value }] as const), ...given]);
}
