import { readFileSync } from 'node:fs';
import type { Host } from './namespaces.ts';
import { outputOf } from './processes.ts';

/** A stop loses the packets that dumpcap has not written yet. Once this last one is in its file, all others are. */
const END_MARK = { port: 9, text: 'end-of-capture' };

export interface Capture {
  /** Ends the capture, and gives these fields of each packet that a display filter selects. */
  read(filter: string, fields: readonly string[]): Promise<string[][]>;
}

/** Resolves once packets on the device are being recorded. */
export async function capture(host: Host, device = 'eth0'): Promise<Capture> {
  const file = host.lab.path('capture.pcapng');
  const filter = `udp port 319 or udp port 320 or ether proto 0x88f7 or udp port ${END_MARK.port}`;
  const recorder = host.start(['dumpcap', '-q', '-i', device, '-f', filter, '-a', 'duration:300', '-w', file]);
  await recorder.untilOutput(/^File: /m);
  return {
    async read(displayFilter, fields) {
      await recorder.until('the end of the capture', () => {
        host.run('bash', '-c', `echo ${END_MARK.text} > /dev/udp/ff02::1%${device}/${END_MARK.port}`);
        return readFileSync(file).includes(END_MARK.text);
      });
      await recorder.stop();
      const columns = fields.flatMap((field) => ['-e', field]);
      const selected = `(${displayFilter}) && !(udp.dstport == ${END_MARK.port})`;
      const table = await outputOf(host, ['tshark', '-n', '-r', file, '-Y', selected, '-T', 'fields', ...columns]);
      return table.split('\n').flatMap((row) => (row ? [row.split('\t')] : []));
    },
  };
}
