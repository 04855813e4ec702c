import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { readRoute } from '../../../cli/status-client.ts';
import { LIMITS } from '../../../daemon/monitor/http/limits.ts';
import { createLimitedServer, textReply } from '../../../daemon/monitor/http/server.ts';

const GET = 'GET /ok HTTP/1.1\r\nHost: x\r\n\r\n';

async function serve(limits = {}) {
  const refusals: string[] = [];
  const routes = new Map([
    ['/ok', async () => textReply(200, 'fine')],
    ['/stuck', () => new Promise<never>(() => {})],
  ]);
  const server = createLimitedServer(routes, (reason) => refusals.push(reason), { ...LIMITS, ...limits });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = { host: '127.0.0.1', port: (server.address() as AddressInfo).port };

  /** Resolves to the status code, once the server has hung up. */
  const send = (text: string) =>
    new Promise<string | undefined>((resolve) => {
      let answer = '';
      const socket = connect(endpoint).on('error', () => {});
      socket.on('data', (bytes) => {
        answer += bytes;
      });
      socket.on('close', () => resolve(answer.split(' ')[1]));
      socket.write(text);
    });
  return { server, refusals, endpoint, send };
}

test.each([
  ['a long header', `GET /ok HTTP/1.1\r\nHost: ${'x'.repeat(9000)}\r\n\r\n`, '431', ['size']],
  ['a body', 'GET /ok HTTP/1.1\r\nHost: x\r\nContent-Length: 999999999\r\n\r\n', '413', ['size']],
  ['something else than HTTP', 'status please\n', '400', ['malformed']],
  ['a write', 'DELETE /ok HTTP/1.1\r\nHost: x\r\n\r\n', '405', []],
])('%s is refused at once', async (_, request, code, reasons) => {
  const { send, refusals } = await serve({ connectionSeconds: 600 });
  expect(await send(request)).toBe(code);
  expect(await send(GET)).toBe('200');
  expect(refusals).toEqual(reasons);
});

test('a client that never finishes is cut off', async () => {
  const { send, refusals } = await serve({ connectionSeconds: 0.1 });
  expect(await send('GET /ok HTTP/1.1\r\n')).toBe('408');
  expect(refusals).toEqual(['timeout']);
});

test('a connection beyond the limit is closed', async () => {
  const { server, send, refusals } = await serve({ connections: 1, connectionSeconds: 600 });
  send('GET');
  await once(server, 'connection');
  expect(await send(GET)).toBeUndefined();
  expect(refusals).toEqual(['connections']);
});

test('requests beyond the rate are refused', async () => {
  const { send, refusals } = await serve({ burstRequests: 2, requestsPerSecond: 0.001 });
  expect([await send(GET), await send(GET), await send(GET)]).toEqual(['200', '200', '429']);
  expect(refusals).toEqual(['rate']);
});

test('the client names what is wrong with a server', async () => {
  const { endpoint } = await serve();
  await expect(readRoute(endpoint, '/stuck', 0.1)).rejects.toThrow(/no answer came in time/);
  await expect(readRoute(endpoint, '/ok')).rejects.toThrow(/not JSON/);
  await expect(readRoute(endpoint, '/none')).rejects.toThrow(/has no route \/none/);
});
