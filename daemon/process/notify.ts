import { describeError } from '../../text/user-error.ts';
import { openUnixDatagram, type UnixDatagramSocket } from '../../transport/sockets/unix-datagram.ts';
import type { Log } from '../log/log.ts';

const FEEDS_PER_WATCHDOG_PERIOD = 3;
const MAX_STATUS_LENGTH = 300;

/** Speaks sd_notify(3) to the service manager. Without one it does nothing. */
export class ServiceNotifier {
  private readonly path: string | undefined;
  private readonly log: Log;
  private readonly watchdog: NodeJS.Timeout | undefined;
  private socket: UnixDatagramSocket | undefined;
  private lastStatus = '';
  private hasWarned = false;

  constructor(log: Log, environment: NodeJS.ProcessEnv = process.env) {
    this.path = environment.NOTIFY_SOCKET;
    this.log = log;
    const periodMs = Number(environment.WATCHDOG_USEC) / 1000;
    const watchesUs = !environment.WATCHDOG_PID || Number(environment.WATCHDOG_PID) === process.pid;
    // A timer runs in the main loop, so a daemon that hangs stops feeding.
    if (periodMs > 0 && watchesUs) {
      this.watchdog = setInterval(() => this.send('WATCHDOG=1'), periodMs / FEEDS_PER_WATCHDOG_PERIOD).unref();
    }
  }

  /** The daemon is running and answers on its status socket. It need not be in sync. */
  ready(): void {
    this.send('READY=1');
  }

  /** The line that `systemctl status` shows. */
  status(text: string): void {
    const line = text.replace(/\s+/g, ' ').slice(0, MAX_STATUS_LENGTH);
    if (line !== this.lastStatus) this.send(`STATUS=${line}`);
    this.lastStatus = line;
  }

  /** Says that the daemon is stopping. */
  close(): void {
    clearInterval(this.watchdog);
    this.send('STOPPING=1');
    this.socket?.close();
    this.socket = undefined;
  }

  private send(message: string): void {
    if (!this.path) return;
    try {
      this.socket ??= openUnixDatagram();
      this.socket.send(Buffer.from(message), this.path);
    } catch (error) {
      if (!this.hasWarned) this.log.warning(`cannot notify the service manager: ${describeError(error)}`);
      this.hasWarned = true;
    }
  }
}
