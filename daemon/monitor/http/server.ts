import { createServer, type IncomingMessage, type Server, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { RateLimit } from '../../../protocol/support/rate-limit.ts';
import { describeError } from '../../../text/user-error.ts';
import { LIMITS, type Limits, type Refusal } from './limits.ts';

export interface Reply {
  readonly status: number;
  readonly contentType: string;
  readonly body: string;
}

export type Routes = ReadonlyMap<string, () => Reply | Promise<Reply>>;

export function textReply(status: number, text: string): Reply {
  return { status, contentType: 'text/plain; charset=utf-8', body: `${text}\n` };
}

export function jsonReply(value: unknown): Reply {
  return { status: 200, contentType: 'application/json', body: `${JSON.stringify(value)}\n` };
}

function hasBody({ headers }: IncomingMessage): boolean {
  return Number(headers['content-length'] ?? 0) > 0 || headers['transfer-encoding'] !== undefined;
}

async function answer(routes: Routes, { method, url = '' }: IncomingMessage): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return textReply(405, 'Only GET and HEAD are served.');
  const route = routes.get(url.replace(/\?.*/, ''));
  if (!route) return textReply(url === '/' ? 200 : 404, `kptpd serves ${[...routes.keys()].join(', ')}`);
  try {
    return await route();
  } catch (error) {
    return textReply(500, describeError(error));
  }
}

/** A read-only server that answers one request a connection, so that one deadline bounds what a client can hold. */
export function createLimitedServer(
  routes: Routes,
  onRefusal: (reason: Refusal) => void,
  limits: Limits = LIMITS,
): Server {
  const rate = new RateLimit(limits.burstRequests, limits.requestsPerSecond);
  const refuse = (reason: Refusal, status: number, text: string): Reply => {
    onRefusal(reason);
    return textReply(status, text);
  };
  const admit = (request: IncomingMessage): Reply | Promise<Reply> => {
    if (!rate.take(performance.now() / 1000)) return refuse('rate', 429, 'Too many requests.');
    return hasBody(request) ? refuse('size', 413, 'Requests take no body.') : answer(routes, request);
  };
  const hangUp = (socket: Duplex, reason: Refusal, status: number): void => {
    onRefusal(reason);
    if (socket.writable) socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`);
    socket.destroy();
  };

  const server = createServer({ maxHeaderSize: limits.headerBytes }, async (request, response) => {
    const { status, contentType, body } = await admit(request);
    response.writeHead(status, {
      'Content-Type': contentType,
      'Content-Length': Buffer.byteLength(body),
      'X-Content-Type-Options': 'nosniff',
      Connection: 'close',
    });
    response.end(body);
  });
  server.maxConnections = limits.connections;
  server.on('drop', () => onRefusal('connections'));
  server.on('connection', (socket) => {
    const deadline = setTimeout(() => hangUp(socket, 'timeout', 408), limits.connectionSeconds * 1000);
    socket.on('close', () => clearTimeout(deadline));
  });
  server.on('clientError', (error: NodeJS.ErrnoException, socket) => {
    if (error.code === 'HPE_HEADER_OVERFLOW') hangUp(socket, 'size', 431);
    else if (error.code?.startsWith('HPE_')) hangUp(socket, 'malformed', 400);
    else socket.destroy();
  });
  return server;
}
