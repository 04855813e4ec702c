import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { PAGE_SCRIPT, PAGE_STYLE } from './page-assets.ts';

/** A `y` that is not a number breaks the line. */
export type ChartPoint = readonly [x: number, y: number];

export interface Axis {
  readonly label: string;
  /** `duration` ticks are seconds, shown in ns, µs or ms as they need. */
  readonly ticks?: 'duration' | 'whole';
  readonly log?: boolean;
  /** The axis shows dates in this zone, and its values count seconds from this Unix time. */
  readonly wallClock?: { readonly originSeconds: number; readonly timeZone: string };
}

/** Something that happened on a chart's x axis: a line, or a band if it lasted. */
export interface Mark {
  readonly label: string;
  readonly colour: 'red' | 'amber' | 'purple' | 'grey';
  readonly from: number;
  readonly to: number;
}

export interface Series {
  readonly label: string;
  readonly points: readonly ChartPoint[];
  /** An index into the palette, so that one thing keeps its colour across charts. Without it, grey. */
  readonly colour?: number;
  readonly dashed?: boolean;
  /** Dots with no line between them. */
  readonly scatter?: boolean;
}

export interface Chart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
  readonly marks?: readonly Mark[];
}

export interface Section {
  readonly heading: string;
  readonly text?: string;
  /** The first row is the heading. */
  readonly table?: readonly (readonly string[])[];
  readonly charts?: readonly Chart[];
}

export interface Page {
  readonly title: string;
  readonly text: string;
  readonly sections: readonly Section[];
}

/** In this host's zone, as the page's text is, wherever the page is opened. */
export function wallClockAxis(originSeconds: number): Axis {
  const timeZone = new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
  return { label: `time (${timeZone})`, wallClock: { originSeconds, timeZone } };
}

/** One HTML file that needs no network: the chart library and the data are in it. */
export function renderPage(page: Page): string {
  const charts = page.sections.flatMap((section) => section.charts ?? []);
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(page.title)}</title>
<style>${readUplot('uPlot.min.css')}${PAGE_STYLE}</style>
</head>
<body>
<h1>${escapeHtml(page.title)}</h1>
<p>${escapeHtml(page.text)}</p>
${page.sections.map(renderSection).join('\n')}
<script>${readUplot('uPlot.iife.min.js')}</script>
<script>const charts = ${JSON.stringify(charts, shorten).replaceAll('<', '\\u003c')};${PAGE_SCRIPT}</script>
</body>
</html>
`;
}

function renderSection({ heading, text, table, charts = [] }: Section): string {
  const figures = charts.map(({ title }) => `<figure><figcaption>${escapeHtml(title)}</figcaption></figure>`);
  return [
    `<h2>${escapeHtml(heading)}</h2>`,
    text ? `<p>${escapeHtml(text)}</p>` : '',
    table ? `<table>${table.map((row, index) => renderRow(row, index === 0 ? 'th' : 'td')).join('\n')}</table>` : '',
    figures.length > 0 ? `<div class="charts">${figures.join('')}</div>` : '',
  ].join('');
}

function renderRow(cells: readonly string[], tag: 'th' | 'td'): string {
  return `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`;
}

/** Rounds numbers to the digits that a chart can show, which keeps the page small. */
function shorten(key: string, value: unknown): unknown {
  if (key === 'originSeconds') return value;
  return typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(value > 1 ? 9 : 4)) : value;
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function readUplot(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), 'utf8');
}
