import { addOptionFlags, type Configuration, loadConfiguration } from '../../daemon/config/configuration.ts';
import { Daemon } from '../../daemon/daemon.ts';
import { createLog, type Log } from '../../daemon/log/log.ts';
import { untilAskedToStop } from '../../daemon/process/signals.ts';
import { UserError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';

function logNotices(configuration: Configuration, log: Log): void {
  for (const notice of configuration.notices) log.warning(notice);
}

function reload(daemon: Daemon, load: () => Configuration, log: Log): void {
  try {
    const wanted = load();
    logNotices(wanted, log);
    daemon.reload(wanted);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    log.error('The configuration was not reloaded, and the old settings stay in force.');
    for (const line of error.message.split('\n')) log.error(line);
  }
}

export const command = defineCommand({
  flags: (parser) =>
    addOptionFlags(parser)
      .example('$0 run -i eth0 -s', 'Keep the system clock as a client')
      .example('$0 run -i eth0 -i eth1', 'Be a boundary clock')
      .example('$0 run -f /etc/linuxptp/ptp4l.conf -i eth0', "Use ptp4l's configuration"),

  async run(args) {
    const load = (): Configuration => loadConfiguration(args);
    const configuration = load();
    const log = createLog(configuration.daemon);
    logNotices(configuration, log);

    const stopAsked = untilAskedToStop();
    const daemon = new Daemon(configuration, log);
    process.on('SIGHUP', () => reload(daemon, load, log));
    process.once('uncaughtExceptionMonitor', () => daemon.releaseClock());
    try {
      await daemon.start();
      log.info(`Stopping on ${await stopAsked}.`);
    } finally {
      await daemon.stop();
    }
    return 0;
  },
});
