import type { Draft } from '../port/outbox.ts';
import type { NodeSettings } from '../settings.ts';
import { type ClockIdentity, type PortIdentity, targets } from '../wire/identity.ts';
import { type ManagementBody, type Message, TLV_TYPES, type Tlv } from '../wire/messages.ts';
import { isStandardId, NODE_DATA_SETS, type NodeView, PORT_DATA_SETS, type PortView } from './data-sets.ts';

export const ACTIONS = { get: 0, set: 1, response: 2, command: 3, acknowledge: 4 } as const;
const ERRORS = { noSuchId: 2, wrongLength: 3, wrongValue: 4, notSetable: 5, notSupported: 6 } as const;
const ID_BYTES = 2;

export interface ManagedNode {
  readonly clockIdentity: ClockIdentity;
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
  const ourClock = { clockIdentity: node.clockIdentity, portNumber: body.targetPortIdentity.portNumber };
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
  const fromClock = (result: Outcome['result']): Outcome[] => [
    { source: { clockIdentity: node.clockIdentity, portNumber: 0 }, result },
  ];
  const nodeDataSet = NODE_DATA_SETS.get(id);
  const readPort = PORT_DATA_SETS.get(id);
  if (!nodeDataSet && !readPort) return fromClock(isStandardId(id) ? ERRORS.notSupported : ERRORS.noSuchId);

  if (body.action !== ACTIONS.get) {
    if (body.action === ACTIONS.command || node.change === undefined) return fromClock(ERRORS.notSupported);
    if (nodeDataSet?.write === undefined) return fromClock(ERRORS.notSetable);
    if (data.length !== nodeDataSet.read(node.view()).length) return fromClock(ERRORS.wrongLength);
    node.change(nodeDataSet.write(data));
  }
  if (nodeDataSet) return fromClock(nodeDataSet.read(node.view()));

  const ports = node.portViews().filter((port) => targets(body.targetPortIdentity, port.identity));
  if (ports.length === 0 || !readPort) return fromClock(ERRORS.wrongValue);
  const view = node.view();
  return ports.map((port) => ({ source: port.identity, result: readPort(port, view) }));
}

function dataTlv(id: number, data: Buffer): Tlv {
  const padding = Buffer.alloc(data.length % 2);
  return { type: TLV_TYPES.management, value: Buffer.concat([Buffer.of(id >> 8, id), data, padding]) };
}

function errorTlv(id: number, error: number): Tlv {
  const value = Buffer.alloc(8);
  value.writeUInt16BE(error, 0);
  value.writeUInt16BE(id, 2);
  return { type: TLV_TYPES.managementErrorStatus, value };
}
