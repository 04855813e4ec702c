import type { Draft } from '../port/outbox.ts';
import type { NodeSettings } from '../settings.ts';
import { type PortIdentity, targets } from '../wire/identity.ts';
import { type ManagementBody, type Message, TLV_TYPES, type Tlv } from '../wire/messages.ts';
import {
  isStandardId,
  NODE_DATA_SETS,
  type NodeDataSet,
  type NodeView,
  PORT_DATA_SETS,
  PORT_WRITERS,
  type PortView,
} from './data-sets.ts';
import { ACTIONS, ID_BYTES, MANAGEMENT_IDS } from './queries.ts';

const ERRORS = { noSuchId: 2, wrongLength: 3, wrongValue: 4, notSetable: 5, notSupported: 6 } as const;

export interface ManagedNode {
  /** The port that the request came by, in whose name the clock answers. On this host that is port 0. */
  readonly receiver: PortIdentity;
  /** Data sets that only this way in has. */
  readonly ownDataSets?: ReadonlyMap<number, NodeDataSet> | undefined;
  view(): NodeView;
  portViews(): readonly PortView[];
  /** Absent where the requester may only read. */
  readonly change?: ((changes: Partial<NodeSettings>) => void) | undefined;
}

export interface ManagementAnswer {
  readonly replies: readonly Draft[];
  /** It asked for a change that the requester may not make. */
  readonly refused: boolean;
}

interface Outcome {
  readonly source: PortIdentity;
  /** The data, or an error code. */
  readonly result: Buffer | number;
}

export function answerManagement(request: Message<ManagementBody>, node: ManagedNode): ManagementAnswer {
  const { header, body, tlvs } = request;
  const [tlv] = tlvs;
  const ourClock = { clockIdentity: node.receiver.clockIdentity, portNumber: body.targetPortIdentity.portNumber };
  const isRequest = body.action === ACTIONS.get || body.action === ACTIONS.set || body.action === ACTIONS.command;
  const isReadable = tlv?.type === TLV_TYPES.management && tlv.value.length >= ID_BYTES;
  if (!isRequest || !isReadable || !targets(body.targetPortIdentity, ourClock)) return { replies: [], refused: false };

  const id = tlv.value.readUInt16BE(0);
  const hops = Math.max(body.startingBoundaryHops - body.boundaryHops, 0);
  const replyBody: ManagementBody = {
    type: 'Management',
    targetPortIdentity: header.sourcePortIdentity,
    startingBoundaryHops: hops,
    boundaryHops: hops,
    action: body.action === ACTIONS.command ? ACTIONS.acknowledge : ACTIONS.response,
  };
  const replies = outcomes(body, id, tlv.value.subarray(ID_BYTES), node).map(({ source, result }) => ({
    body: replyBody,
    sequenceId: header.sequenceId,
    source,
    tlvs: [typeof result === 'number' ? errorTlv(id, result) : dataTlv(id, result)],
  }));
  return { replies, refused: body.action !== ACTIONS.get && node.change === undefined };
}

function outcomes(body: ManagementBody, id: number, data: Buffer, node: ManagedNode): Outcome[] {
  const fromClock = (result: Outcome['result']): Outcome[] => [{ source: node.receiver, result }];
  const dataSet = node.ownDataSets?.get(id) ?? NODE_DATA_SETS.get(id);
  const isKnown = dataSet !== undefined || PORT_DATA_SETS.has(id);
  if (!isKnown)
    return fromClock(isStandardId(id) || id === MANAGEMENT_IDS.subscribeEvents ? ERRORS.notSupported : ERRORS.noSuchId);
  const isSet = body.action === ACTIONS.set;
  if (body.action === ACTIONS.command || (isSet && !node.change)) return fromClock(ERRORS.notSupported);
  if (dataSet) return fromClock((isSet && set(dataSet, data, node)) || dataSet.read(node.view(), data));
  const result = portOutcomes(body, id, data, node);
  return typeof result === 'number' ? fromClock(result) : result;
}

/** Returns an error code if it fails. */
function set(dataSet: NodeDataSet, data: Buffer, node: ManagedNode): number | undefined {
  if (dataSet.write === undefined) return ERRORS.notSetable;
  if (data.length !== dataSet.read(node.view(), data).length) return ERRORS.wrongLength;
  const changes = dataSet.write(data);
  if (changes) node.change?.(changes);
  return undefined;
}

/** One outcome for each port that is addressed, or else an error code. */
function portOutcomes(body: ManagementBody, id: number, data: Buffer, node: ManagedNode): Outcome[] | number {
  const addressed = (): PortView[] =>
    node.portViews().filter((port) => targets(body.targetPortIdentity, port.identity));
  const [read, write, view] = [PORT_DATA_SETS.get(id), PORT_WRITERS.get(id), node.view()];
  let ports = addressed();
  if (ports[0] === undefined || !read) return ERRORS.wrongValue;
  if (body.action === ACTIONS.set) {
    if (!write) return ERRORS.notSetable;
    if (data.length !== read(ports[0], view).length) return ERRORS.wrongLength;
    for (const port of ports) port.change(write(data));
    ports = addressed();
  }
  return ports.map((port) => ({ source: port.identity, result: read(port, view) }));
}

export function dataTlv(id: number, data: Buffer): Tlv {
  const padding = Buffer.alloc(data.length % 2);
  return { type: TLV_TYPES.management, value: Buffer.concat([Buffer.of(id >> 8, id), data, padding]) };
}

function errorTlv(id: number, error: number): Tlv {
  const value = Buffer.alloc(8);
  value.writeUInt16BE(error, 0);
  value.writeUInt16BE(id, 2);
  return { type: TLV_TYPES.managementErrorStatus, value };
}
