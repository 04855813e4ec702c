import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfiguration } from '../../daemon/config/configuration.ts';
import { encodeSigned, isAuthentic } from '../../protocol/security/authentication.ts';
import { ReplayGuard } from '../../protocol/security/replay-guard.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { TLV_TYPES } from '../../protocol/wire/messages.ts';
import { requires } from '../support/requirements.ts';
import { message } from './arbitraries.ts';
import { dissect, expectDecodedAsTshark, pcapOf } from './tshark.ts';

/** Captures of other people's traffic are not ours to ship, so these tests take them from a folder that you name. */
function capturesEndingIn(context, ending) {
  const folder = process.env.KPTPD_CAPTURES;
  if (!folder) context.skip('set KPTPD_CAPTURES to a folder of .pcap files');
  requires(context, 'tshark');
  const files = readdirSync(folder).filter((name) => name.endsWith(ending));
  if (files.length === 0) context.skip(`KPTPD_CAPTURES holds no ${ending} file`);
  return files.map((name) => join(folder, name));
}

test('tshark reads every field of random messages as we do', (context) => {
  requires(context, 'tshark');
  const folder = mkdtempSync(join(tmpdir(), 'kptpd-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const nullManagement = { type: TLV_TYPES.management, value: Buffer.alloc(2) };
  const messages = fc.sample(message, { seed: 1588, numRuns: 200 }).map(({ header, body }) => ({
    // With any other transportSpecific, tshark reads a message as gPTP.
    header: { ...header, transportSpecific: 0 },
    body,
    tlvs: body.type === 'Management' ? [nullManagement] : [],
  }));
  writeFileSync(join(folder, 'random.pcap'), pcapOf(messages.map(encode)));

  const packets = dissect(join(folder, 'random.pcap'));
  expect(packets).toHaveLength(messages.length);
  packets.forEach(expectDecodedAsTshark);
});

test('every captured message decodes as tshark decodes it', (context) => {
  for (const file of capturesEndingIn(context, '.pcap')) {
    const packets = dissect(file);
    expect(packets.length, file).toBeGreaterThan(0);
    packets.forEach(expectDecodedAsTshark);
  }
});

test('captures with a key file beside them verify, and sign again to the same bytes', (context) => {
  for (const keyFile of capturesEndingIn(context, '.sa')) {
    const spp = readFileSync(keyFile, 'utf8').match(/^spp\s+(\d+)/m)[1];
    const { association } = loadConfiguration({ i: ['eth0'], sa_file: keyFile, spp, active_key_id: '1' }).ports[0]
      .settings.authentication;
    const guard = new ReplayGuard();
    const packets = dissect(keyFile.replace(/sa$/, 'pcap'));
    expect(packets.length).toBeGreaterThan(0);
    for (const { bytes } of packets) {
      const signed = decode(bytes);
      expect(isAuthentic(signed, bytes, association)).toBe(true);
      expect(guard.admit(signed, association.seqid_window, 0)).toBe(true);
      const activeKeyId = signed.tlvs.at(-1).value.readUInt32BE(2);
      const again = encodeSigned({ ...signed, tlvs: signed.tlvs.slice(0, -1) }, { association, activeKeyId });
      expect(again).toEqual(bytes.subarray(0, again.length));
    }
  }
});
