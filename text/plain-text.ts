const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const LONGEST_LINE = 800;

/** Spells out control characters, so that text from elsewhere can neither forge a line nor drive a terminal. */
export function plainText(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** As `JSON.stringify`, but it also escapes the control characters which that leaves as they are. */
export function plainJson(value: unknown): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, null, 2).replace(UNPRINTABLE, (found) =>
    found === '\n' ? found : found.split('').map(escapeUnit).join(''),
  );
}

/** Cuts the middle out of an overlong message. Its start names the place and its end the fault, so both are kept. */
export function shortened(line: string): string {
  return line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE / 2)}...${line.slice(-LONGEST_LINE / 2)}` : line;
}
