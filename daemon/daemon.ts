import type { LinkListener } from '../protocol/link.ts';
import { PtpNode } from '../protocol/ptp-node.ts';
import type { NodeEvent } from '../protocol/snapshot.ts';
import { formatClockIdentity } from '../protocol/wire/identity.ts';
import { describeError, UserError } from '../text/user-error.ts';
import { createTransport } from '../transport/open-transport.ts';
import type { Transport } from '../transport/transport.ts';
import type { DaemonClock } from './clock/daemon-clock.ts';
import { openKernel } from './clock/kernel.ts';
import { readKernelReport } from './clock/kernel-status.ts';
import { openClock } from './clock/open-clock.ts';
import { StateFile } from './clock/state-file.ts';
import { deriveClockIdentity } from './config/clock-identity.ts';
import type { Configuration, PortConfiguration } from './config/configuration.ts';
import { planReload } from './config/reload.ts';
import { ClockExport } from './export/clock-export.ts';
import { createRecorder } from './export/recorder.ts';
import { HistoryKeeper } from './history/history-keeper.ts';
import type { Log } from './log/log.ts';
import { openManagementSockets } from './monitor/management-sockets.ts';
import { type DaemonView, type Monitor, startMonitor } from './monitor/monitor.ts';
import { headline } from './monitor/status-text.ts';
import { ServiceNotifier } from './process/notify.ts';
import { everySecond, HOST_TIMERS } from './process/timers.ts';

interface OpenPort {
  readonly transport: Transport;
  readonly listener: LinkListener;
}

/** Hosts one PTP node on real sockets and a real clock, with everything that watches it. */
export class Daemon {
  private configuration: Configuration;
  private readonly log: Log;
  private readonly clock: DaemonClock;
  private readonly stateFile: StateFile;
  private readonly node: PtpNode;
  private readonly ports: readonly OpenPort[];
  private readonly eventListeners: ((event: NodeEvent) => void)[] = [];
  private history: HistoryKeeper | undefined;
  /** Run in reverse order at the stop. */
  private readonly closers: (() => unknown)[] = [];

  constructor(configuration: Configuration, log: Log) {
    const portNames = configuration.ports.map(({ name }) => name);
    const clockIdentity = configuration.daemon.clockIdentity ?? deriveClockIdentity(portNames);
    this.configuration = configuration;
    this.log = log;
    const kernel = openKernel();
    this.clock = openClock({ configuration, log, onMoved: (deltaNs) => this.onClockMoved(deltaNs) }, kernel);
    this.stateFile = new StateFile(configuration, log);
    this.node = new PtpNode({
      clockIdentity,
      settings: configuration.node,
      clock: this.clock,
      timers: HOST_TIMERS,
      random: Math.random,
      savedSkew: this.stateFile.savedSkew,
      isClockSynchronised: () => this.clock.isSynchronised(),
      readKernel: () => readKernelReport(kernel),
      onEvent: (event) => this.onEvent(event),
    });
    this.ports = configuration.ports.map((port) => this.addPort(port));
    log.info(
      `Starting as ${formatClockIdentity(clockIdentity)} in domain ${configuration.node.domainNumber}, ` +
        `on ${portNames.join(', ')}, with the ${configuration.daemon.clock} clock.`,
    );
  }

  /** Call `stop` afterwards, whether or not this succeeds. */
  async start(): Promise<void> {
    const { log, node } = this;
    const settings = this.configuration.daemon;
    const clockExport = new ClockExport({ node, clock: this.clock, configuration: this.configuration }, log);
    const routes = { ...clockExport.routes, '/noise': (): unknown => node.noise() ?? null };
    const monitor = await startMonitor({
      settings,
      log,
      node,
      view: () => this.view(),
      delays: () => node.delays(),
      routes,
    });
    this.attach(monitor);
    this.attach(clockExport);
    clockExport.start(monitor);
    if (settings.record) {
      const { record: file, record_limit: limitBytes, record_rotate: rotates } = settings;
      this.attach(createRecorder({ file, limitBytes, rotates, log }));
    }
    this.closers.push(await openManagementSockets(settings, node, log));
    for (const { transport, listener } of this.ports) {
      await transport.start(listener).catch((error: unknown) => {
        throw new UserError(describeError(error));
      });
    }
    this.history = this.openHistory();
    this.reportEachSecond(monitor);
  }

  reload(wanted: Configuration): void {
    const { configuration, needRestart } = planReload(this.configuration, wanted);
    this.configuration = configuration;
    this.log.reconfigure(configuration.daemon);
    this.node.reconfigure(
      configuration.node,
      configuration.ports.map(({ settings }) => settings),
    );
    this.log.info('Reloaded the configuration.');
    if (needRestart.length > 0) this.log.warning(`These changes need a restart: ${needRestart.join(', ')}.`);
  }

  /** Leaves the clock running on its learned frequency. Synchronous, so that a crash can do it too. */
  releaseClock(): void {
    this.node.stop();
    this.clock.close();
  }

  async stop(): Promise<void> {
    const historyClosed = this.history?.close();
    this.history = undefined;
    this.releaseClock();
    for (const close of this.closers.toReversed()) await close();
    await Promise.all([historyClosed, this.stateFile.close(), ...this.ports.map(({ transport }) => transport.close())]);
  }

  private addPort({ name, settings, transport: transportSettings }: PortConfiguration): OpenPort {
    const transport = createTransport({
      name,
      settings: transportSettings,
      toClockNs: (hostNs) => this.clock.fromHostNs(hostNs),
      onNotice: (level, text) => this.log[level](text),
    });
    return { transport, listener: this.node.addPort(name, settings, transport) };
  }

  private openHistory(): HistoryKeeper | undefined {
    const { state_dir, history_limit, clock } = this.configuration.daemon;
    if (history_limit === 0) return undefined;
    return new HistoryKeeper({
      folder: state_dir,
      limitBytes: history_limit,
      log: this.log,
      clock,
      timers: HOST_TIMERS,
      snapshot: () => this.node.snapshot(),
      clockMs: () => Number(this.clock.fromHostNs(BigInt(Date.now()) * 1_000_000n) / 1_000_000n),
    });
  }

  private onClockMoved(deltaNs: bigint): void {
    this.history?.onMoved(deltaNs);
    this.node.clockMoved(deltaNs);
  }

  private attach(watcher: { onEvent(event: NodeEvent): void; close(): unknown }): void {
    this.eventListeners.push((event) => watcher.onEvent(event));
    this.closers.push(() => watcher.close());
  }

  private onEvent(event: NodeEvent): void {
    for (const listener of this.eventListeners) listener(event);
    this.history?.onEvent(event);
    if (event.kind === 'state' || event.kind === 'master') this.clock.publish(this.node.snapshot());
  }

  private reportEachSecond(monitor: Monitor): void {
    const notifier = new ServiceNotifier(this.log);
    const reports = everySecond(() => {
      const snapshot = this.node.snapshot();
      this.clock.publish(snapshot);
      this.stateFile.update(snapshot);
      const status = monitor.onSecond(snapshot, this.configuration.daemon.summary_interval);
      void this.history?.onSecond(snapshot, status);
      if (status) notifier.status(headline(status));
    });
    notifier.ready();
    this.closers.push(() => {
      reports.cancel();
      notifier.close();
    });
  }

  private view(): DaemonView {
    const node = this.node.snapshot();
    return {
      node,
      clock: this.clock.status(),
      // A port that is locked to its master needs no diagnosis, so it is not tapped.
      transports: this.ports.map(({ transport }, index) => transport.status(node.ports[index]?.state !== 'SLAVE')),
      configuration: this.configuration,
    };
  }
}
