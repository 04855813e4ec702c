// One transport with no protocol on it. It sends what standard input asks for, and prints what happens, as JSON lines.
import { createInterface } from 'node:readline';
import { createTransport } from '../../dist/transport/open-transport.js';
import { DEFAULT_TRANSPORT_SETTINGS } from '../../dist/transport/transport.js';

const print = (event) =>
  console.log(JSON.stringify(event, (_, value) => (typeof value === 'bigint' ? `${value}` : value)));
const { name, settings } = JSON.parse(process.argv[2]);
const transport = createTransport({
  name,
  settings: { ...DEFAULT_TRANSPORT_SETTINGS, ...settings },
  toClockNs: (hostNs) => hostNs,
  onNotice: (level, text) => print({ kind: 'notice', level, text }),
});

await transport.start({
  receive: (bytes, from, timestampNs) => print({ kind: 'received', id: bytes.readUInt16BE(30), from, timestampNs }),
  linkUp: () => print({ kind: 'up' }),
  linkDown: () => print({ kind: 'down' }),
});

for await (const line of createInterface(process.stdin)) {
  const { channel, id, to } = JSON.parse(line);
  const bytes = Buffer.alloc(44);
  bytes[0] = channel === 'event' ? 0x0 : 0x8;
  bytes.writeUInt16BE(id ?? 0, 30);
  if (channel === 'event')
    transport.sendEvent(bytes, to, (timestampNs) => print({ kind: 'timestamped', id, to, timestampNs }));
  else if (channel === 'general') transport.sendGeneral(bytes, to);
  else print({ kind: 'status', status: transport.status() });
}
await transport.close();
