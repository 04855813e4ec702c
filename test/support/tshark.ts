import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from './namespaces.ts';
import { outputOf } from './processes.ts';

/** The kernel hands packets to dumpcap in blocks, and a stop loses the block that is being filled. */
const BUFFERED_MS = 1500;

export interface Capture {
  /** Ends the capture, and gives these fields of each packet that a display filter selects. */
  read(filter: string, fields: readonly string[]): Promise<string[][]>;
}

/** Resolves once packets on the device are being recorded. */
export async function capture(host: Host, device = 'eth0'): Promise<Capture> {
  const file = host.lab.path('capture.pcapng');
  const filter = 'udp port 319 or udp port 320 or ether proto 0x88f7';
  const recorder = host.start(['dumpcap', '-q', '-i', device, '-f', filter, '-a', 'duration:110', '-w', file]);
  await recorder.untilOutput(/^File: /m);
  return {
    async read(displayFilter, fields) {
      await sleep(BUFFERED_MS);
      await recorder.stop();
      const columns = fields.flatMap((field) => ['-e', field]);
      const table = await outputOf(host, ['tshark', '-n', '-r', file, '-Y', displayFilter, '-T', 'fields', ...columns]);
      return table.split('\n').flatMap((row) => (row ? [row.split('\t')] : []));
    },
  };
}
