// The asking side of management: requests, and readers for the few data sets that we ask other clocks for.
import type { Draft } from '../port/outbox.ts';
import { PORT_STATES, type PortState } from '../port/state-machine.ts';
import { readInt64, readPortIdentity, readUint64 } from '../wire/fields.ts';
import type { ClockIdentity, PortIdentity } from '../wire/identity.ts';
import { type ManagementBody, type Message, TLV_TYPES } from '../wire/messages.ts';

export const ACTIONS = { get: 0, set: 1, response: 2, command: 3, acknowledge: 4 } as const;
export const ID_BYTES = 2;

export const MANAGEMENT_IDS = {
  currentDataSet: 0x2001,
  parentDataSet: 0x2002,
  portDataSet: 0x2004,
  timeStatus: 0xc000,
  subscribeEvents: 0xc003,
  /** Our own, from the range that the standard leaves to implementations. A GET's data is the number of a page. */
  report: 0xdf6b,
} as const;

/** Some clocks ignore a GET whose data field is not as long as the answer's. */
const DATA_BYTES = {
  [MANAGEMENT_IDS.currentDataSet]: 18,
  [MANAGEMENT_IDS.parentDataSet]: 32,
  [MANAGEMENT_IDS.portDataSet]: 26,
};

export interface CurrentDataSet {
  readonly stepsRemoved: number;
  /** The field holds at most 39 hours. */
  readonly offsetSeconds: number;
  readonly pathDelaySeconds: number;
}

export function getRequest(
  id: number,
  targetPortIdentity: PortIdentity,
  boundaryHops: number,
  data: Buffer = Buffer.alloc(DATA_BYTES[id as keyof typeof DATA_BYTES] ?? 0),
): Required<Pick<Draft, 'tlvs'>> & { readonly body: ManagementBody } {
  return {
    body: {
      type: 'Management',
      targetPortIdentity,
      startingBoundaryHops: boundaryHops,
      boundaryHops,
      action: ACTIONS.get,
    },
    tlvs: [{ type: TLV_TYPES.management, value: Buffer.concat([Buffer.of(id >> 8, id), data]) }],
  };
}

/** Undefined for anything but a response with data. */
export function readResponse({ body, tlvs: [tlv] }: Message<ManagementBody>): { id: number; data: Buffer } | undefined {
  const hasData = body.action === ACTIONS.response && tlv?.type === TLV_TYPES.management;
  if (!hasData || tlv.value.length < ID_BYTES) return undefined;
  return { id: tlv.value.readUInt16BE(0), data: tlv.value.subarray(ID_BYTES) };
}

export function readCurrentDataSet(data: Buffer): CurrentDataSet | undefined {
  if (data.length < DATA_BYTES[MANAGEMENT_IDS.currentDataSet]) return undefined;
  const secondsAt = (at: number): number => Number(readInt64(data, at)) / 2 ** 16 / 1e9;
  return { stepsRemoved: data.readUInt16BE(0), offsetSeconds: secondsAt(2), pathDelaySeconds: secondsAt(10) };
}

/** A clock without a master names itself as both. */
export function readParentDataSet(data: Buffer): { parent: ClockIdentity; grandmaster: ClockIdentity } | undefined {
  if (data.length < DATA_BYTES[MANAGEMENT_IDS.parentDataSet]) return undefined;
  return { parent: readPortIdentity(data, 0).clockIdentity, grandmaster: readUint64(data, 24) };
}

export function readPortState(data: Buffer): PortState | undefined {
  return data.length < DATA_BYTES[MANAGEMENT_IDS.portDataSet] ? undefined : PORT_STATES[data.readUInt8(10) - 1];
}

export function asksForReport({ tlvs: [tlv] }: Message<ManagementBody>): boolean {
  return tlv !== undefined && tlv.value.length >= ID_BYTES && tlv.value.readUInt16BE(0) === MANAGEMENT_IDS.report;
}
