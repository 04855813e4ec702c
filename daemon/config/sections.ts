import type { Findings } from '../../text/findings.ts';

/** One `name value` line, or one flag. */
export interface Entry {
  /** `FILE:LINE`, or the flag. */
  readonly place: string;
  readonly name: string;
  readonly text: string;
}

export interface Section {
  readonly place: string;
  readonly title: string;
  readonly entries: Entry[];
}

/** Splits linuxptp's file format into `[sections]` of entries. No fault quotes a line, which may hold a key. */
export function parseSections(path: string, text: string, firstTitle: string, findings: Findings): Section[] {
  const sections: Section[] = [];
  for (const [index, line] of text.split('\n').entries()) {
    const place = `${path}:${index + 1}`;
    const content = line.trim();
    if (content === '' || content.startsWith('#')) continue;
    if (content.startsWith('[')) {
      sections.push({ place, title: parseTitle(place, content, findings), entries: [] });
      continue;
    }
    if (sections.length === 0) {
      findings.fault(place, `this line is in no section; put [${firstTitle}] above it`);
      sections.push({ place, title: firstTitle, entries: [] });
    }
    const [name = ''] = content.split(/\s/, 1);
    sections.at(-1)?.entries.push({ place, name, text: content.slice(name.length).trim() });
  }
  return sections;
}

function parseTitle(place: string, line: string, findings: Findings): string {
  const [, title = '', closing] = /^\[([^\]]*)(\]\s*(#|$))?/.exec(line) ?? [];
  if (closing === undefined) findings.fault(place, "a section's name must stand in brackets, on a line of its own");
  return title.trim();
}

export function withoutComment(text: string): string {
  const start = text.search(/(^|\s)#/);
  return start < 0 ? text : text.slice(0, start).trimEnd();
}
