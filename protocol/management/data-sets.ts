import type { Link } from '../link.ts';
import { PORT_STATES } from '../port/state-machine.ts';
import { describedGrandmaster } from '../selection/rank.ts';
import type { NodeSettings, PortSettings } from '../settings.ts';
import { type NodeSnapshot, type PortSnapshot, SERVICE_EVENTS } from '../snapshot.ts';
import { configuredProperties, flagsFromProperties, propertiesFromFlags } from '../time/time-properties.ts';
import {
  readClockQuality,
  writeClockQuality,
  writePortIdentity,
  writeSaturated,
  writeTimeInterval,
  writeTimestamp,
} from '../wire/fields.ts';
import type { PortIdentity } from '../wire/identity.ts';
import { FLAGS, MESSAGE_CODES, MESSAGE_TYPES } from '../wire/messages.ts';
import { clockDescription, portAddress, ptpText } from './description.ts';
import { MANAGEMENT_IDS } from './queries.ts';

export interface NodeView {
  readonly snapshot: NodeSnapshot;
  readonly settings: NodeSettings;
  /** When the last Sync arrived, on the wire's timescale; 0 if none has. */
  readonly lastSyncNs: bigint;
}

export interface PortView {
  readonly identity: PortIdentity;
  readonly snapshot: PortSnapshot;
  readonly settings: PortSettings;
  readonly link: Link;
  change(changes: Partial<PortSettings>): void;
}

export interface NodeDataSet {
  /** `data` is the request's. */
  read(view: NodeView, data: Buffer): Buffer;
  /** The settings that a SET with this data changes. The data is as long as what `read` gives. */
  write?(data: Buffer): Partial<NodeSettings> | undefined;
}

const TWO_STEP = 0x01;
const CLIENT_ONLY = 0x02;
const DELAY_MECHANISM_CODES = { E2E: 1, P2P: 2 } as const;

const byte = (value: number): Buffer => Buffer.of(value, 0);

function defaultDataSet({ snapshot, settings }: NodeView): Buffer {
  const data = Buffer.alloc(20);
  data.writeUInt8(TWO_STEP | (settings.clientOnly ? CLIENT_ONLY : 0), 0);
  data.writeUInt16BE(snapshot.ports.length, 2);
  data.writeUInt8(settings.priority1, 4);
  writeClockQuality(data, 5, describedGrandmaster(snapshot.clockIdentity, settings));
  data.writeUInt8(settings.priority2, 9);
  data.writeBigUInt64BE(snapshot.clockIdentity, 10);
  data.writeUInt8(settings.domainNumber, 18);
  return data;
}

function currentDataSet({ snapshot }: NodeView): Buffer {
  const data = Buffer.alloc(18);
  const estimate = snapshot.parent && snapshot.estimate;
  data.writeUInt16BE(snapshot.stepsRemoved, 0);
  writeTimeInterval(data, 2, estimate?.offsetSeconds ?? 0);
  writeTimeInterval(data, 10, estimate?.pathDelaySeconds ?? 0);
  return data;
}

export function parentDataSet({ snapshot, settings }: NodeView): Buffer {
  const { clockIdentity, parent } = snapshot;
  const grandmaster = snapshot.grandmaster ?? describedGrandmaster(clockIdentity, settings);
  const data = Buffer.alloc(32);
  writePortIdentity(data, 0, parent?.portIdentity ?? { clockIdentity, portNumber: 0 });
  // The parent's variance and rate of phase change, both as "not computed".
  data.writeUInt16BE(0xffff, 12);
  data.writeInt32BE(0x7fff_ffff, 14);
  data.writeUInt8(grandmaster.priority1, 18);
  writeClockQuality(data, 19, grandmaster);
  data.writeUInt8(grandmaster.priority2, 23);
  data.writeBigUInt64BE(grandmaster.identity, 24);
  return data;
}

function timePropertiesDataSet(properties: NodeSnapshot['timeProperties']): Buffer {
  const data = Buffer.of(0, 0, flagsFromProperties(properties), properties.timeSource);
  data.writeInt16BE(properties.currentUtcOffset, 0);
  return data;
}

export function timeStatus({ snapshot, lastSyncNs }: NodeView): Buffer {
  const { parent, estimate, grandmaster, clockIdentity } = snapshot;
  const data = Buffer.alloc(50);
  if (parent !== undefined) {
    writeSaturated(data, 0, estimate?.offsetNs ?? 0n);
    writeSaturated(data, 8, lastSyncNs);
    data.writeInt32BE(1, 38);
  }
  data.writeBigUInt64BE(grandmaster?.identity ?? clockIdentity, 42);
  return data;
}

function grandmasterSettings({ settings }: NodeView): Buffer {
  const quality = Buffer.alloc(4);
  writeClockQuality(quality, 0, settings);
  return Buffer.concat([quality, timePropertiesDataSet(configuredProperties(settings))]);
}

function setGrandmasterSettings(data: Buffer): Partial<NodeSettings> {
  const { currentUtcOffset, leap, ...rest } = propertiesFromFlags(
    data.readUInt8(6),
    data.readInt16BE(4),
    data.readUInt8(7),
  );
  return { ...readClockQuality(data, 0), ...rest, utc_offset: currentUtcOffset, leap61: leap > 0, leap59: leap < 0 };
}

export function portDataSet({ identity, snapshot, settings }: PortView): Buffer {
  const data = Buffer.alloc(26);
  const pace = Math.log2(snapshot.delayRequestIntervalSeconds);
  writePortIdentity(data, 0, identity);
  data.writeUInt8(PORT_STATES.indexOf(snapshot.state) + 1, 10);
  data.writeInt8(snapshot.delayMechanism === 'E2E' ? pace : settings.logMinDelayReqInterval, 11);
  writeTimeInterval(data, 12, snapshot.peerDelaySeconds ?? 0);
  data.writeInt8(settings.logAnnounceInterval, 20);
  data.writeUInt8(settings.announceReceiptTimeout, 21);
  data.writeInt8(settings.logSyncInterval, 22);
  data.writeUInt8(DELAY_MECHANISM_CODES[snapshot.delayMechanism], 23);
  data.writeInt8(settings.logMinPdelayReqInterval, 24);
  data.writeUInt8(2, 25);
  return data;
}

/** The byte after the state is the kind of timestamping, where 0 is software. */
function portProperties({ identity, snapshot }: PortView): Buffer {
  const data = Buffer.alloc(12);
  writePortIdentity(data, 0, identity);
  data.writeUInt8(PORT_STATES.indexOf(snapshot.state) + 1, 10);
  return Buffer.concat([data, ptpText(snapshot.name)]);
}

/** Ten counts, which linuxptp also has little-endian. */
function portServiceStats({ identity, snapshot: { service } }: PortView): Buffer {
  const data = Buffer.alloc(10 + 8 * SERVICE_EVENTS.length);
  writePortIdentity(data, 0, identity);
  for (const [index, event] of SERVICE_EVENTS.entries()) data.writeBigUInt64LE(BigInt(service[event]), 10 + 8 * index);
  return data;
}

function gptpPortDataSet({ snapshot, settings }: PortView): Buffer {
  const data = Buffer.alloc(8);
  data.writeUInt32BE(settings.neighborPropDelayThresh, 0);
  data.writeInt32BE(Number(snapshot.incapability === undefined), 4);
  return data;
}

/** Sixteen counts of received messages by messageType, then of sent ones. linuxptp has them little-endian. */
function portStats({ identity, snapshot }: PortView): Buffer {
  const [receivedAt, sentAt, end] = [10, 138, 266];
  const data = Buffer.alloc(end);
  writePortIdentity(data, 0, identity);
  for (const type of MESSAGE_TYPES) {
    data.writeBigUInt64LE(BigInt(snapshot.received[type]), receivedAt + 8 * MESSAGE_CODES[type]);
    data.writeBigUInt64LE(BigInt(snapshot.sent[type]), sentAt + 8 * MESSAGE_CODES[type]);
  }
  return data;
}

function describePort({ snapshot: { delayMechanism }, link }: PortView, { snapshot, settings }: NodeView): Buffer {
  return clockDescription(settings, {
    portCount: snapshot.ports.length,
    delayMechanism,
    addresses: link.ownAddresses?.(),
  });
}

/** What a NetSync Monitor response says after the port's state. A node without a master is its own parent. */
export function netSyncData(view: NodeView, ports: readonly PortView[], asked: Link): Buffer {
  const { parent, timeProperties } = view.snapshot;
  const link = ports.find(({ snapshot }) => snapshot.name === parent?.portName)?.link ?? asked;
  const own = link.ownAddresses?.();
  const lastSync = Buffer.alloc(10);
  writeTimestamp(lastSync, 0, parent ? view.lastSyncNs : 0n);
  return Buffer.concat([
    portAddress(own?.transport, parent ? link.addressBytes?.(parent.address) : own?.protocol),
    parentDataSet(view),
    currentDataSet(view),
    timePropertiesDataSet(timeProperties),
    lastSync,
  ]);
}

function flagsWithin(mask: number): NodeDataSet {
  return { read: ({ snapshot }) => byte(flagsFromProperties(snapshot.timeProperties) & mask) };
}

/** By managementId. Those from 0xc000 on are linuxptp's own. */
export const NODE_DATA_SETS = new Map<number, NodeDataSet>([
  [0x0002, { read: ({ settings }) => ptpText(settings.userDescription) }],
  [0x2000, { read: defaultDataSet }],
  [MANAGEMENT_IDS.currentDataSet, { read: currentDataSet }],
  [MANAGEMENT_IDS.parentDataSet, { read: parentDataSet }],
  [0x2003, { read: ({ snapshot }) => timePropertiesDataSet(snapshot.timeProperties) }],
  [0x2005, { read: ({ settings }) => byte(settings.priority1), write: (data) => ({ priority1: data.readUInt8(0) }) }],
  [0x2006, { read: ({ settings }) => byte(settings.priority2), write: (data) => ({ priority2: data.readUInt8(0) }) }],
  [0x2007, { read: ({ settings }) => byte(settings.domainNumber) }],
  [0x2008, { read: ({ settings }) => byte(Number(settings.clientOnly)) }],
  [0x2010, { read: ({ settings }) => byte(settings.clockAccuracy) }],
  [0x2012, flagsWithin(FLAGS.timeTraceable | FLAGS.frequencyTraceable)],
  [0x2013, flagsWithin(FLAGS.ptpTimescale)],
  [MANAGEMENT_IDS.timeStatus, { read: timeStatus }],
  [0xc001, { read: grandmasterSettings, write: setGrandmasterSettings }],
]);

export const PORT_DATA_SETS = new Map<number, (port: PortView, node: NodeView) => Buffer>([
  [0x0000, () => Buffer.alloc(0)],
  [0x0001, describePort],
  [MANAGEMENT_IDS.portDataSet, portDataSet],
  [0x2009, ({ settings }) => byte(settings.logAnnounceInterval)],
  [0x200a, ({ settings }) => byte(settings.announceReceiptTimeout)],
  [0x200b, ({ settings }) => byte(settings.logSyncInterval)],
  [0x200c, () => byte(2)],
  [0x6000, ({ snapshot }) => byte(DELAY_MECHANISM_CODES[snapshot.delayMechanism])],
  [0x6001, ({ settings }) => byte(settings.logMinPdelayReqInterval)],
  [0xc002, gptpPortDataSet],
  [0xc004, portProperties],
  [0xc005, portStats],
  [0xc007, portServiceStats],
]);

/** The settings of a port that a SET changes. As in ptp4l, asCapable is only read. */
export const PORT_WRITERS = new Map<number, (data: Buffer) => Partial<PortSettings>>([
  [0xc002, (data) => ({ neighborPropDelayThresh: data.readUInt32BE(0) })],
]);

const STANDARD_ID_RANGES = [
  [0x0000, 0x0007],
  [0x2000, 0x2021],
  [0x3000, 0x3004],
  [0x4000, 0x4002],
  [0x6000, 0x6001],
] as const;

export function isStandardId(managementId: number): boolean {
  return STANDARD_ID_RANGES.some(([first, last]) => managementId >= first && managementId <= last);
}
