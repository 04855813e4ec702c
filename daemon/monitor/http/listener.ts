import { once } from 'node:events';
import type { Server } from 'node:http';
import { resolve } from 'node:path';
import { describeError } from '../../../text/user-error.ts';
import type { Log } from '../../log/log.ts';
import type { Finding } from '../diagnosis/finding.ts';
import { freeSocketPath } from '../socket-path.ts';
import { describeEndpoint, type Endpoint } from './endpoint.ts';

const RETRY_SECONDS = 5;

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another running program has it',
  EADDRNOTAVAIL: 'this host has no such address',
  ENOTFOUND: 'the name is unknown',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOTDIR: 'a part of the path is not a folder',
  EEXIST: 'a part of the path is not a folder',
};

function explainFailure(endpoint: Endpoint, error: unknown): Finding {
  const reason = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? describeError(error);
  const isSocket = 'socketPath' in endpoint;
  return {
    code: 'listener_failed',
    alarm: false,
    port: null,
    cause: `Cannot serve ${isSocket ? 'status' : 'metrics'} at ${describeEndpoint(endpoint)}: ${reason}.`,
    remedy: isSocket
      ? 'Give this daemon a status_socket of its own, in a folder that it may write to.'
      : 'Give this daemon a metrics_address of its own, or set that to off.',
  };
}

/** Keeps a server listening at its endpoint. A failure is logged once and retried, and never stops the daemon. */
export class Listener {
  private readonly server: Server;
  private readonly endpoint: Endpoint;
  private readonly log: Log;
  private attempt: Promise<void> = Promise.resolve();
  private retry: NodeJS.Timeout | undefined;
  private lastFailure: Finding | undefined;

  constructor(server: Server, endpoint: Endpoint, log: Log) {
    this.server = server;
    this.endpoint = endpoint;
    this.log = log;
    server.on('error', (error) => server.listening && log.warning(`${describeEndpoint(endpoint)}: ${error.message}`));
  }

  get failure(): Finding | undefined {
    return this.lastFailure;
  }

  /** Resolves after the first attempt. */
  open(): Promise<void> {
    this.attempt = this.listen().catch((error) => {
      const failure = explainFailure(this.endpoint, error);
      if (failure.cause !== this.lastFailure?.cause)
        this.log.warning(`${failure.cause} ${failure.remedy} Timekeeping goes on.`);
      this.lastFailure = failure;
      this.retry = setTimeout(() => this.open(), RETRY_SECONDS * 1000).unref();
    });
    return this.attempt;
  }

  async close(): Promise<void> {
    await this.attempt;
    clearTimeout(this.retry);
    const closed = new Promise((done) => this.server.close(done));
    this.server.closeAllConnections();
    await closed;
  }

  private async listen(): Promise<void> {
    const endpoint = this.endpoint;
    if ('socketPath' in endpoint) {
      await freeSocketPath(endpoint.socketPath);
      // Connecting takes write permission; the socket itself changes nothing.
      this.server.listen({ path: endpoint.socketPath, readableAll: true, writableAll: true });
    } else {
      this.server.listen(endpoint);
    }
    await once(this.server, 'listening');
    this.lastFailure = undefined;
    const address = this.server.address();
    this.log.info(
      typeof address === 'string' || address === null
        ? `status at ${resolve(address ?? '')}`
        : `metrics at ${describeEndpoint({ host: address.address, port: address.port })}/metrics`,
    );
  }
}
