import { closest, distance } from 'fastest-levenshtein';
import { plainText } from './plain-text.ts';
import { UserError } from './user-error.ts';

const MAX_FAULTS_SHOWN = 50;
const MAX_QUOTED_LENGTH = 60;

/** Thrown by whatever reads one line or value; `Findings.attempt` adds the place. */
export class BadValue extends Error {}

/** A configuration's faults and notices, gathered so that one run reports them all. */
export class Findings {
  private readonly faults = new Set<string>();
  private readonly distinctNotices = new Set<string>();

  /** `place` is `FILE:LINE`, a flag or a port. */
  fault(place: string, text: string): void {
    this.faults.add(`${place}: ${text}`);
  }

  notice(text: string): void {
    this.distinctNotices.add(text);
  }

  attempt<T>(place: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      this.fault(place, error.message);
      return undefined;
    }
  }

  /** As `attempt`, but a bad value gives a notice instead of a fault. */
  tolerate(place: string, read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      this.notice(`${place}: ignored: ${error.message}`);
    }
  }

  get notices(): string[] {
    return [...this.distinctNotices];
  }

  throwIfFaulty(): void {
    const faults = [...this.faults];
    if (faults.length === 0) return;
    // The collator is made only here, because its tables cost 3 MiB.
    faults.sort(new Intl.Collator('en', { numeric: true }).compare);
    if (faults.length === 1) throw new UserError(faults.join());
    const shown = faults.slice(0, MAX_FAULTS_SHOWN);
    if (shown.length < faults.length) shown.push(`and ${faults.length - shown.length} more`);
    throw new UserError(`the configuration has ${faults.length} faults:\n  ${shown.join('\n  ')}`);
  }
}

/** The user's own text in a message: short, and with control characters escaped. */
export function quote(text: string): string {
  return plainText(JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text));
}

/** A name from a file, bare unless it needs what `quote` does. */
export function quoteIfOdd(name: string): string {
  const quoted = quote(name);
  return name !== '' && quoted === `"${name}"` ? name : quoted;
}

/** The end of a message about a misspelling, or nothing if no name is near. */
export function suggest(misspelt: string, names: readonly string[]): string {
  const wanted = misspelt.slice(0, MAX_QUOTED_LENGTH).toLowerCase();
  const lowerCaseNames = names.map((name) => name.toLowerCase());
  const nearest = closest(wanted, lowerCaseNames);
  if (distance(wanted, nearest) > Math.max(wanted.length, nearest.length) / 2) return '';
  return `; did you mean ${quoteIfOdd(names[lowerCaseNames.indexOf(nearest)] ?? '')}?`;
}
