import { plainText, shortened } from '../../text/plain-text.ts';

/** Notes go to standard error, so that JSON on standard output stays whole. */
export function printNotes(notes: readonly string[]): void {
  for (const note of notes) process.stderr.write(`note: ${plainText(shortened(note))}\n`);
}
