import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { encode } from '../../protocol/wire/encode.ts';
import { TLV_TYPES } from '../../protocol/wire/messages.ts';
import { requires } from '../support/requirements.ts';
import { message } from './arbitraries.ts';
import { dissect, expectDecodedAsTshark, pcapOf } from './tshark.ts';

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
