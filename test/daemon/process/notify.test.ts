import { expect, test } from 'vitest';
import { ServiceNotifier } from '../../../daemon/process/notify.ts';
import { openUnixDatagram } from '../../../transport/sockets/unix-datagram.ts';
import { describeRequiring } from '../../support/requirements.ts';
import { until } from '../../support/until.ts';
import { recordingLog } from '../clock/fake-host.ts';

describeRequiring('ServiceNotifier', ['addon'], () => {
  const path = `@kptpd-notify-${process.pid}`;

  test('tells readiness, each new status and the stop, and feeds the watchdog', async ({ onTestFinished }) => {
    const heard = [];
    const manager = openUnixDatagram({ path, onMessage: (bytes) => heard.push(String(bytes)) });
    onTestFinished(() => manager.close());
    const notifier = new ServiceNotifier(recordingLog(), { NOTIFY_SOCKET: path, WATCHDOG_USEC: '150000' });
    notifier.ready();
    for (const text of ['unlocked', 'unlocked', 'two\nlines']) notifier.status(text);
    await until('the watchdog', () => heard.includes('WATCHDOG=1'));
    notifier.close();
    await until('the stop', () => heard.includes('STOPPING=1'));
    const news = heard.filter((message) => message !== 'WATCHDOG=1');
    expect(news).toEqual(['READY=1', 'STATUS=unlocked', 'STATUS=two lines', 'STOPPING=1']);
  });

  test('a manager that does not listen costs one warning', () => {
    const log = recordingLog();
    const notifier = new ServiceNotifier(log, { NOTIFY_SOCKET: `${path}-absent` });
    notifier.ready();
    notifier.close();
    expect(log.lines).toEqual([expect.stringContaining('cannot notify')]);
  });
});
