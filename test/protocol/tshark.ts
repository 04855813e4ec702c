import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { decode } from '../../protocol/wire/decode.ts';
import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';

const LINK_TYPE_ETHERNET = 1;
const ETHERNET_HEADER = Buffer.from('011b1900000002000000000188f7', 'hex');

export function pcapOf(payloads) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const frames = payloads.map((payload) => Buffer.concat([ETHERNET_HEADER, payload]));
  return Buffer.concat([
    words(0xa1b2c3d4, 0x0004_0002, 0, 0, 0xffff, LINK_TYPE_ETHERNET),
    ...frames.flatMap((frame) => [words(0, 0, frame.length, frame.length), frame]),
  ]);
}

/** Each PTP packet of a capture: its bytes to the end of the frame, and tshark's fields. */
export function dissect(file) {
  const json = execFileSync('tshark', ['-r', file, '-T', 'json', '-x'], { maxBuffer: 2 ** 28, stdio: 'pipe' });
  return JSON.parse(json.toString())
    .map((packet) => packet._source.layers)
    .filter((layers) => layers.ptp)
    .map((layers) => ({
      bytes: Buffer.from(layers.frame_raw[0], 'hex').subarray(layers.ptp_raw[1]),
      fields: layers.ptp,
    }));
}

const TIMESTAMP_FIELDS = {
  Sync: 'sdr.origintimestamp',
  Delay_Req: 'sdr.origintimestamp',
  Pdelay_Req: 'pdrq.origintimestamp',
  Pdelay_Resp: 'pdrs.requestreceipttimestamp',
  Follow_Up: 'fu.preciseorigintimestamp',
  Delay_Resp: 'dr.receivetimestamp',
  Pdelay_Resp_Follow_Up: 'pdfu.responseorigintimestamp',
  Announce: 'an.origintimestamp',
};

const PORT_FIELDS = {
  Delay_Resp: ['dr.requestingsourceportidentity', 'dr.requestingsourceportid'],
  Pdelay_Resp: ['pdrs.requestingportidentity', 'pdrs.requestingsourceportid'],
  Pdelay_Resp_Follow_Up: ['pdfu.requestingportidentity', 'pdfu.requestingsourceportid'],
  Signaling: ['sig.targetportidentity', 'sig.targetportid'],
  Management: ['mm.targetportidentity', 'mm.targetportid'],
};

function bodyFields(body) {
  const fields = {};
  if ('timestampNs' in body) {
    fields[`${TIMESTAMP_FIELDS[body.type]}.seconds`] = body.timestampNs / 1_000_000_000n;
    fields[`${TIMESTAMP_FIELDS[body.type]}.nanoseconds`] = body.timestampNs % 1_000_000_000n;
  }
  const port = body.requestingPortIdentity ?? body.targetPortIdentity;
  if (port) [fields[PORT_FIELDS[body.type][0]], fields[PORT_FIELDS[body.type][1]]] = Object.values(port);
  if (body.type === 'Management') {
    const { startingBoundaryHops, boundaryHops, action } = body;
    return {
      ...fields,
      'mm.startingboundaryhops': startingBoundaryHops,
      'mm.boundaryhops': boundaryHops,
      'mm.action': action,
    };
  }
  if (body.type !== 'Announce') return fields;
  return {
    ...fields,
    'an.origincurrentutcoffset': body.currentUtcOffset,
    'an.priority1': body.grandmaster.priority1,
    'an.priority2': body.grandmaster.priority2,
    'an.grandmasterclockclass': body.grandmaster.clockClass,
    'an.grandmasterclockaccuracy': body.grandmaster.clockAccuracy,
    'an.grandmasterclockvariance': body.grandmaster.offsetScaledLogVariance,
    'an.grandmasterclockidentity': body.grandmaster.identity,
    'an.localstepsremoved': body.stepsRemoved,
    timesource: body.timeSource,
  };
}

export function expectDecodedAsTshark({ bytes, fields }) {
  const message = decode(bytes);
  if (fields['ptp.versionptp'] === '1') return expect(message).toBe('ptp_v1');
  const { header, body, tlvs } = message;
  const ours = {
    majorsdoid: header.transportSpecific,
    messagetype: MESSAGE_CODES[body.type],
    minorversionptp: header.minorVersion,
    domainnumber: header.domainNumber,
    flags: header.flags,
    clockidentity: header.sourcePortIdentity.clockIdentity,
    sourceportid: header.sourcePortIdentity.portNumber,
    sequenceid: header.sequenceId,
    logmessageperiod: header.logMessageInterval,
    ...bodyFields(body),
    ...(body.type === 'Management' &&
      tlvs[0] && { 'mm.tlvType': tlvs[0].type, 'mm.lengthField': tlvs[0].value.length }),
  };
  const asIntegers = (read) => Object.fromEntries(Object.keys(ours).map((name) => [name, BigInt(read(name))]));
  expect(asIntegers((name) => ours[name])).toEqual(asIntegers((name) => fields[`ptp.v2.${name}`]));

  const wholeNs = JSON.stringify(fields).match(/"ptp\.v2\.correction\.ns":"(-?\d+)"/)[1];
  expect(header.correctionField >> 16n).toBe(BigInt.asIntN(48, BigInt(wholeNs)));
}
