import { hostname } from 'node:os';
import type { PtpNode } from '../../protocol/ptp-node.ts';
import type { NodeEvent, NodeSnapshot } from '../../protocol/snapshot.ts';
import type { PathDelays } from '../../servo/servo.ts';
import type { DaemonSettings } from '../config/daemon-settings.ts';
import type { Log } from '../log/log.ts';
import { HOST_TIMERS } from '../process/timers.ts';
import { diagnose } from './diagnosis/diagnose.ts';
import { EventLog } from './event-log.ts';
import { History } from './history.ts';
import { type Endpoint, metricsEndpoint } from './http/endpoint.ts';
import type { ListenerName } from './http/limits.ts';
import { Listener } from './http/listener.ts';
import { createLimitedServer } from './http/server.ts';
import { Metrics } from './metrics/metrics.ts';
import { Ptp4lLines } from './ptp4l-lines.ts';
import { createRoutes, type ExtraRoutes } from './routes.ts';
import { buildStatus, estimateStatus, type Status } from './status.ts';
import { Summary } from './summary.ts';
import { serveTree } from './tree/service.ts';
import type { DaemonView } from './view.ts';

export type { DaemonView } from './view.ts';

/** A diagnosis is the largest periodic cost, so a healthy node makes one only this often, or after an event. */
const HEALTHY_DIAGNOSIS_SECONDS = 4;
const ROUTINE_EVENTS: readonly NodeEvent['kind'][] = ['sample', 'sync', 'frequency'];

export interface MonitorOptions {
  readonly settings: Pick<DaemonSettings, 'status_socket' | 'metrics_address' | 'log_format'>;
  readonly log: Log;
  /** Without it, the monitor does not survey other clocks. */
  readonly node?: PtpNode;
  /** Called for each diagnosis and each request, from the moment that the monitor starts. */
  readonly view: () => DaemonView;
  /** Called only for a request, because it costs more than the view. */
  readonly delays: () => PathDelays | undefined;
  /** Served both over HTTP and on the status socket. */
  readonly routes?: ExtraRoutes;
}

export interface Monitor {
  onEvent(event: NodeEvent): void;
  /** Call once a second. Returns a status if it was time for one, without delays or a notice of congestion. */
  onSecond(node: NodeSnapshot, summaryLogInterval: number): Status | undefined;
  /** False while `status_socket` is another daemon's, or cannot be made. */
  hasStatusSocket(): boolean;
  close(): Promise<void>;
}

/** Starts all reporting: the log of events and alarms, the status socket, and HTTP. */
export async function startMonitor({
  settings,
  log,
  node,
  view,
  delays,
  routes = {},
}: MonitorOptions): Promise<Monitor> {
  const history = new History(() => performance.now() / 1000);
  const eventLog = new EventLog(log);
  const summary = new Summary();
  const ptp4lLines = settings.log_format === 'ptp4l' ? new Ptp4lLines(log, view) : undefined;
  const metrics = new Metrics();

  const status = (current = view()): Status => {
    history.observe(current);
    return buildStatus(current, [...diagnose(current, history), ...listeners.flatMap(({ failure }) => failure ?? [])]);
  };
  const fullStatus = (): Status => status({ ...view(), delays: delays() });
  const ownName = (): string => view().configuration.node.userDescription || hostname();
  const tree = node && serveTree({ node, timers: HOST_TIMERS, random: Math.random, status: fullStatus, name: ownName });
  // A survey sends to the network, so only this host may ask for one.
  const routesOf = { status_socket: tree ? { ...routes, '/tree': tree } : routes, metrics_address: routes };
  const listenerAt = (name: ListenerName, endpoint: Endpoint): Listener => {
    const server = createLimitedServer(createRoutes(fullStatus, metrics, routesOf[name]), (reason) =>
      metrics.onRefusal(name, reason),
    );
    return new Listener(server, endpoint, log);
  };
  const statusListener = listenerAt('status_socket', { socketPath: settings.status_socket });
  const metricsAt = metricsEndpoint(settings.metrics_address);
  const listeners: Listener[] = metricsAt
    ? [statusListener, listenerAt('metrics_address', metricsAt)]
    : [statusListener];
  await Promise.all(listeners.map((listener) => listener.open()));

  let secondsToDiagnosis = 0;

  return {
    onEvent(event) {
      if (event.kind === 'sample') metrics.onSample(event.sample);
      // The offset before a step would swamp the figures after it.
      if (event.kind === 'step') summary.restart();
      if (!ROUTINE_EVENTS.includes(event.kind)) secondsToDiagnosis = 0;
      history.onEvent(event);
      if (!ptp4lLines?.onEvent(event)) eventLog.onEvent(event);
    },
    onSecond(node, summaryLogInterval) {
      const current = --secondsToDiagnosis > 0 ? undefined : status();
      if (current) eventLog.onDiagnosis(current.diagnosis);
      if (current?.healthy && current.diagnosis.length === 0) secondsToDiagnosis = HEALTHY_DIAGNOSIS_SECONDS;
      metrics.onSecond(estimateStatus(node));
      const line = ptp4lLines ? undefined : summary.add(node, summaryLogInterval);
      if (line) log.info(line);
      return current;
    },
    hasStatusSocket: () => statusListener.failure === undefined,
    async close() {
      await Promise.all(listeners.map((listener) => listener.close()));
    },
  };
}
