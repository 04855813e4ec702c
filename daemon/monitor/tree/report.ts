// What a kptpd tells a survey of itself and its clients. Each page is a JSON text that fits one message.

import { OFFSET_METHODS } from '../../../protocol/clients/client.ts';
import { SYNC_STATES } from '../../../protocol/snapshot.ts';
import { clockOf } from '../../../protocol/wire/identity.ts';
import type { Status } from '../status.ts';

const REPORT_VERSION = 1;
const PAGE_BYTES = 1200;
const MAX_PAGES = 64;
const MAX_TEXT_LENGTH = 64;
const MAX_LIST_LENGTH = 16;

/** Reads a value from another clock, and gives null or nothing for one of the wrong kind. */
type Reader<Value> = (value: unknown) => Value;
type Read<Readers extends Record<string, Reader<unknown>>> = {
  readonly [Name in keyof Readers]: ReturnType<Readers[Name]>;
};

const text = (value: unknown): string | null => (typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : null);
const figure = (value: unknown): number | null => (Number.isFinite(value) ? (value as number) : null);
const flag = (value: unknown): boolean => value === true;
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const texts = (value: unknown): string[] =>
  listOf(value)
    .slice(0, MAX_LIST_LENGTH)
    .flatMap((each) => text(each) ?? []);
const oneOf =
  <Name>(names: readonly Name[]) =>
  (value: unknown): Name | null =>
    names.find((name) => name === value) ?? null;

// Each record is sent as a list of its values in this order, so a later release may only add to its end.
const NODE_FIELDS = {
  name: text,
  state: oneOf(SYNC_STATES),
  parent: text,
  parentAddress: text,
  grandmaster: text,
  offsetSeconds: figure,
  pathDelaySeconds: figure,
  errorBoundSeconds: figure,
  congested: texts,
  alarms: texts,
};
const CLIENT_FIELDS = {
  identity: text,
  address: text,
  present: flag,
  off: flag,
  offsetSeconds: figure,
  boundSeconds: figure,
  method: oneOf(OFFSET_METHODS),
};

export type NodeReport = Read<typeof NODE_FIELDS>;
export type ClientReport = Read<typeof CLIENT_FIELDS>;

export interface ReportPage {
  readonly page: number;
  readonly pageCount: number;
  /** On the first page only. */
  readonly node: NodeReport | undefined;
  readonly clients: readonly ClientReport[];
}

function valuesOf<Fields extends object>(fields: Fields, record: Record<keyof Fields, unknown>): unknown[] {
  const values = (Object.keys(fields) as (keyof Fields)[]).map((name) => record[name]);
  return values.map((value) => (typeof value === 'number' ? Number(value.toPrecision(6)) : value));
}

function recordOf<Fields extends Record<string, Reader<unknown>>>(fields: Fields, values: unknown): Read<Fields> {
  const entries = Object.entries(fields).map(([name, read], index) => [name, read(listOf(values)[index])]);
  return Object.fromEntries(entries);
}

function nodeReport(status: Status, name: string): NodeReport {
  const { master, delays } = status;
  return {
    ...status,
    name: text(name),
    parent: master && clockOf(master.portIdentity),
    parentAddress: master?.address ?? null,
    grandmaster: status.grandmaster?.identity ?? null,
    congested: (['down', 'up'] as const).filter((direction) => delays?.[direction].congested),
    alarms: texts(status.alarms),
  };
}

function clientReports({ ports }: Status): ClientReport[] {
  return ports.flatMap(({ clients }) =>
    clients.map(({ portIdentity, address, present, off, offset }) => ({
      identity: clockOf(portIdentity),
      address,
      present,
      off,
      offsetSeconds: offset?.seconds ?? null,
      boundSeconds: offset?.boundSeconds ?? null,
      method: offset?.method ?? null,
    })),
  );
}

export function writeReport(status: Status, name: string): Buffer[] {
  const pageText = (page: number, pageCount: number, clients: readonly unknown[]): string =>
    JSON.stringify({ kptpd: REPORT_VERSION, page, pageCount, node: page === 0 ? node : undefined, clients });
  const node = valuesOf(NODE_FIELDS, nodeReport(status, name));
  const pages: unknown[][] = [];
  let freeBytes = 0;
  const addPage = (): void => {
    freeBytes = PAGE_BYTES - Buffer.byteLength(pageText(pages.length, MAX_PAGES, []));
    pages.push([]);
  };
  addPage();
  for (const client of clientReports(status)) {
    const values = valuesOf(CLIENT_FIELDS, client);
    const bytes = Buffer.byteLength(JSON.stringify(values)) + 1;
    if (bytes > freeBytes) addPage();
    freeBytes -= bytes;
    pages.at(-1)?.push(values);
  }
  return pages.slice(0, MAX_PAGES).map((clients, page, all) => Buffer.from(pageText(page, all.length, clients)));
}

/** Undefined for anything else that a clock may send under our managementId. */
export function readReportPage(data: Buffer): ReportPage | undefined {
  let parsed: Record<string, unknown> | null;
  try {
    // A TLV is padded to an even length.
    parsed = JSON.parse(data.toString().replace(/\0$/, ''));
  } catch {
    return undefined;
  }
  const [page, pageCount] = [parsed?.page, parsed?.pageCount].map(figure);
  if (parsed?.kptpd !== REPORT_VERSION || !Number.isInteger(page) || !pageCount) return undefined;
  if (Number(page) < 0 || Number(page) >= MAX_PAGES) return undefined;
  return {
    page: Number(page),
    pageCount: Math.min(pageCount, MAX_PAGES),
    node: page === 0 ? recordOf(NODE_FIELDS, parsed.node) : undefined,
    clients: listOf(parsed.clients)
      .filter((values) => text(listOf(values)[0]))
      .map((values) => recordOf(CLIENT_FIELDS, values)),
  };
}
