import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { describeEndpoint, type Endpoint } from '../daemon/monitor/http/endpoint.ts';
import { MAX_SOCKET_PATH_BYTES } from '../daemon/monitor/socket-path.ts';
import { STATUS_VERSION, type Status } from '../daemon/monitor/status.ts';
import { describeError, UserError } from '../text/user-error.ts';

const TIMEOUT_SECONDS = 5;
const MAX_REPLY_BYTES = 16 * 2 ** 20;

const NOT_RUNNING = 'Is kptpd running, and is this where it listens?';
const EXPLANATIONS: Readonly<Record<string, string>> = {
  ENOENT: `there is no such socket. ${NOT_RUNNING}`,
  ECONNREFUSED: `nothing listens there. ${NOT_RUNNING}`,
  EACCES: 'permission denied. Make the folders of that path searchable for this user.',
  ECONNRESET: 'it hung up. It may be stopping, or have too many clients.',
  EPIPE: 'it hung up. It may be stopping, or have too many clients.',
  EPROTOTYPE: "that is a datagram socket, such as pmc's. Name the status_socket.",
  ABORT_ERR: 'no answer came in time. The daemon may be stopped or stuck.',
};

async function readBody(response: IncomingMessage): Promise<string> {
  let body = '';
  for await (const chunk of response.setEncoding('utf8')) {
    body += chunk;
    if (body.length > MAX_REPLY_BYTES) throw new Error('the answer is too long.');
  }
  return body;
}

async function fetchJson(endpoint: Endpoint, path: string, signal: AbortSignal): Promise<unknown> {
  if ('socketPath' in endpoint && Buffer.byteLength(endpoint.socketPath) > MAX_SOCKET_PATH_BYTES) {
    throw new Error(`a socket's path has at most ${MAX_SOCKET_PATH_BYTES} bytes.`);
  }
  const request = get({ ...endpoint, path, agent: false, signal });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  // From here on, a failure also ends the response, where it is caught.
  request.on('error', () => {});
  const body = await readBody(response);
  if (response.statusCode === 404 && body.startsWith('kptpd serves')) {
    throw new Error(`it has no route ${path}. If kptpd was upgraded, restart the daemon.`);
  }
  if (response.statusCode !== 200) throw new Error(`it answered ${path} with HTTP status ${response.statusCode}.`);
  try {
    return JSON.parse(body);
  } catch {
    throw new Error('the answer is not JSON. Is that kptpd?');
  }
}

/** Reads one JSON route of a running daemon. Any failure is a UserError. */
export async function readRoute(endpoint: Endpoint, path: string, timeoutSeconds = TIMEOUT_SECONDS): Promise<unknown> {
  const signal = AbortSignal.timeout(Math.ceil(timeoutSeconds * 1000));
  try {
    return await fetchJson(endpoint, path, signal);
  } catch (error) {
    const code = signal.aborted ? 'ABORT_ERR' : (error as NodeJS.ErrnoException).code;
    throw new UserError(
      `Cannot read ${describeEndpoint(endpoint)}: ${EXPLANATIONS[code ?? ''] ?? describeError(error)}`,
    );
  }
}

export async function readStatus(socketPath: string, timeoutSeconds = TIMEOUT_SECONDS): Promise<Status> {
  const status = (await readRoute({ socketPath }, '/status', timeoutSeconds)) as Status | null;
  if (status?.version === STATUS_VERSION) return status;
  throw new UserError(`The answer from ${socketPath} is not a kptpd status of version ${STATUS_VERSION}.`);
}
