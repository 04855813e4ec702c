// Load that stops by itself: `disturb.js SECONDS` spins a core, and `disturb.js SECONDS ADDRESS` sends bursts of UDP.
import { createSocket } from 'node:dgram';

const BURST_PACKETS = 25;
const DISCARD_PORT = 9;

const [seconds, address] = process.argv.slice(2);
const endMs = performance.now() + Number(seconds) * 1000;

if (address === undefined) {
  // Walking through memory also evicts the caches that the kernel's packet path runs from.
  const memory = new Uint8Array(1 << 25);
  for (let at = 0; performance.now() < endMs; at = (at + 4099) % memory.length) memory[at]++;
} else {
  const socket = createSocket('udp4');
  const payload = Buffer.alloc(1400);
  const timer = setInterval(() => {
    for (let sent = 0; sent < BURST_PACKETS; sent++) socket.send(payload, DISCARD_PORT, address);
    if (performance.now() < endMs) return;
    clearInterval(timer);
    socket.close();
  }, 5);
}
