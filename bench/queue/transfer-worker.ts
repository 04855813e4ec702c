// One end of the TCP transfers: `transfer-worker.ts PEER_ADDRESS`. It discards what arrives, and sends when told to.
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Spell } from './schedule.ts';

export interface TransferRequest {
  readonly spells: readonly Spell[];
  readonly durationSeconds: number;
}

export interface TransferReport {
  readonly receivedBytes: number;
}

const PORT = 5201;
const CHUNK = Buffer.alloc(1 << 16);
const peerAddress = process.argv[2];
let receivedBytes = 0;

async function send({ startSeconds, endSeconds }: Spell): Promise<void> {
  await sleep(1000 * startSeconds);
  const socket = connect(PORT, peerAddress);
  const fill = (): void => {
    while (socket.write(CHUNK));
  };
  socket.on('connect', fill).on('drain', fill);
  await sleep(1000 * (endSeconds - startSeconds));
  // After an orderly close, the kernel would go on sending what it has buffered.
  socket.resetAndDestroy();
}

const sink = createServer((socket) => {
  socket.on('data', ({ length }) => {
    receivedBytes += length;
  });
  socket.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'ECONNRESET') throw error;
  });
}).listen(PORT, () => console.log('listening'));

for await (const line of createInterface(process.stdin)) {
  const { spells, durationSeconds }: TransferRequest = JSON.parse(line);
  receivedBytes = 0;
  await Promise.all([...spells.map(send), sleep(1000 * durationSeconds)]);
  console.log(JSON.stringify({ receivedBytes } satisfies TransferReport));
}
sink.close();
