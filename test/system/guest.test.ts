// One guest lives through all of these tests, in order: each starts from where the one before it ended.
import { readFile } from 'node:fs/promises';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { GUEST_NEEDS, Guest } from '../support/guest.ts';
import { canBuildImage } from '../support/guest-image.ts';
import { Lab } from '../support/namespaces.ts';
import { type Kptpd, type Options, startKptpd } from '../support/processes.ts';
import { describeRequiring, skipFor } from '../support/requirements.ts';

vi.setConfig({ testTimeout: 400_000, hookTimeout: 400_000 });

/** Beyond the kernel's fine adjustment, which ends at 500 ppm. */
const MASTER_SKEW_PPM = 700;
const RATES = { logAnnounceInterval: -1, logSyncInterval: -2, logMinDelayReqInterval: -2 };
const PACKAGE = '/root/.nvm/versions/node/current/lib/node_modules/kptpd';

describeRequiring('in a QEMU guest under systemd', GUEST_NEEDS, () => {
  let lab: Lab;
  let guest: Guest;
  let master: Kptpd | undefined;

  beforeAll(async () => {
    lab = new Lab();
    if (await canBuildImage()) guest = await Guest.boot(lab);
  });
  beforeEach((context) => skipFor(context, guest ? undefined : "Debian's package lists (apt-get update)"));
  afterAll(() => lab.close());

  async function serve(options: Options) {
    await master?.stop();
    master = startKptpd(guest.neighbour, { options: { ...RATES, serverOnly: 1, ...options } });
    await master.untilState('grandmaster');
  }

  const isActive = async (unit: string) => (await guest.run(`systemctl is-active ${unit} || true`)) === 'active';
  const property = (name: string, unit = 'kptpd') => guest.run(`systemctl show ${unit} --value --property ${name}`);
  const untilLocked = () => guest.untilStatus('lock', ({ state }) => state === 'locked');
  const untilAlarm = (code: string) => guest.untilStatus(code, ({ alarms }) => alarms.includes(code));
  const untilKernel = (what: string, holds) => guest.until(what, async () => [await guest.kernelClock()].find(holds));

  /** Judged without kptpd's word: both clocks are read over the serial line. */
  async function isOnMastersTime() {
    const { hostOffsetSeconds } = await master.status();
    const [least, most] = await guest.offsetRangeSeconds();
    return most - least < 0.5 && least - 0.02 < hostOffsetSeconds && hostOffsetSeconds < most + 0.02;
  }

  test('install-service, from a folder that only root can enter, gives a unit that starts and stops chrony', async () => {
    await guest.run(`
      echo 'port 0' > /etc/chrony/chrony.conf
      printf '[global]\\ntime_stamping software\\nfree_running 1\\nslaveOnly 1\\n' > /etc/linuxptp/ptp4l.conf
      systemctl start chrony ptp4l@eth0
      kptpd install-service -i eth0
      date -s 2021-03-04
      systemctl start kptpd
      systemctl stop time-sync.target
      systemctl start --no-block kptpd-wait`);
    expect([await isActive('kptpd'), await isActive('chrony')]).toEqual([true, false]);
    expect(await guest.run('journalctl -u kptpd -o cat')).toContain('Stopping chrony.service ptp4l@eth0.service');
    expect(await property('WatchdogUSec')).toBe('30s');
    const credentials = await guest.run(`cat /proc/${await property('MainPID')}/status`);
    expect(credentials).not.toMatch(/^Uid:\s0\s/m);
    // CAP_SYS_TIME, CAP_NET_RAW and CAP_NET_BIND_SERVICE.
    expect(credentials).toMatch(/^CapEff:\s0*2002400$/m);
    expect(credentials).toMatch(/^Seccomp:\s2$/m);
  });

  test('it keeps the clock when another time daemon is restarted, as by its upgrade', async () => {
    await guest.run('systemctl restart chrony ptp4l@eth0');
    expect(await guest.run('echo $(systemctl is-active kptpd chrony ptp4l@eth0)')).toBe('active inactive inactive');
  });

  test('a grandmaster 43 minutes after 1970 does not set the date', async () => {
    await serve({ virtual_offset: Math.round(43 * 60 - Date.now() / 1000), earliest_date: 'off' });
    await untilAlarm('step_refused');
    expect(await guest.run('date +%F')).toBe('2021-03-04');
    expect(await guest.kernelClock()).toMatchObject({ isSynchronised: false, maxErrorSeconds: 16 });
    expect(await isActive('time-sync.target')).toBe(false);
  });

  test('a clock that is years wrong is stepped once, held by frequency and reported synchronised', async () => {
    await serve({ virtual_skew: MASTER_SKEW_PPM });
    await untilLocked();
    await guest.untilStatus('settled skew', ({ skew }) => Math.abs(Number(skew) * 1e6 + MASTER_SKEW_PPM) < 30);
    const kernel = await untilKernel(
      'correction',
      ({ frequencyPpm }) => Math.abs(frequencyPpm - MASTER_SKEW_PPM) < 100,
    );
    expect(kernel.isSynchronised).toBe(true);
    expect(kernel.estimatedErrorSeconds).toBeLessThanOrEqual(kernel.maxErrorSeconds);
    expect(kernel.maxErrorSeconds).toBeLessThan(0.1);
    await guest.until("master's time", isOnMastersTime);
    expect(await guest.status()).toMatchObject({ stepCount: 1, alarms: [] });
  });

  test('time-sync.target is then reached, and systemctl and pmc show the lock', async () => {
    await guest.until('time-sync.target', () => isActive('time-sync.target'));
    expect(await isActive('kptpd-wait')).toBe(true);
    expect(await property('StatusText')).toMatch(/locked/);
    const askPmc = () => guest.run('pmc -u -b 0 "GET PORT_DATA_SET"');
    await guest.until('answer to pmc -u', async () => /portState +SLAVE/.test(await askPmc()));
  });

  test("another program's steering is reported and undone", async () => {
    await guest.run('adjtimex -q -t 10100');
    await guest.untilJournal(/another program is steering/);
    await untilAlarm('clock_interference');
    await untilKernel('correction', ({ frequencyPpm }) => Math.abs(frequencyPpm - MASTER_SKEW_PPM) < 200);
  });

  test("a master's jump is slewed, on timers that the kernel slews too, and the first lock after it is true", async () => {
    await serve({ virtual_offset: (await master.status()).hostOffsetSeconds + 2, virtual_skew: MASTER_SKEW_PPM });
    await untilKernel('slew', ({ frequencyPpm }) => frequencyPpm > 40_000);
    const { errorBoundSeconds } = await untilLocked();
    // A slew that the daemon timed wrongly would leave it milliseconds off, and it would have to slew again.
    for (let look = 0; look < 5; look++) {
      const { state, offsetSeconds } = await guest.status();
      expect(state).toBe('locked');
      expect(Math.abs(offsetSeconds)).toBeLessThan(errorBoundSeconds);
    }
    await guest.until("master's time", isOnMastersTime);
    expect(await guest.status()).toMatchObject({ stepCount: 1 });
  });

  test('it comes back after kill -9', async () => {
    await guest.run(`
      sed -i '/^clientOnly/a step_threshold 0.2' /etc/kptpd/kptpd.conf
      kill -9 $(systemctl show kptpd --value --property MainPID)`);
    await guest.until('restart', async () => (await property('NRestarts')) === '1');
    await untilLocked();
  });

  test('a suspend is noticed, and the time is put right', async () => {
    await guest.run('echo +3 > /sys/class/rtc/rtc0/wakealarm; echo mem > /sys/power/state');
    await guest.untilJournal(/the host was suspended/);
    await untilLocked();
    await guest.until("master's time", isOnMastersTime);
  });

  test.each([
    ['leap61', 'inserting', '2030-07-01', -1],
    ['leap59', 'deleting', '2031-01-01', 1],
  ])('the kernel takes a %s, even after a foreign step', async (flag, verb, midnight, jumpSeconds) => {
    const offsetSeconds = Math.round((Date.parse(midnight) - Date.now()) / 1000) - 25;
    await serve({ virtual_offset: offsetSeconds, virtual_skew: MASTER_SKEW_PPM, [flag]: 1 });
    const isTheDay = (seconds: number) => Math.abs(seconds - Date.parse(midnight) / 1000) < 60;
    await untilKernel('armed leap', ({ isLeapArmed, nowSeconds }) => isLeapArmed && isTheDay(nowSeconds));
    await guest.run('date -s @$(($(date +%s) - 3))');
    await guest.untilJournal(/another program stepped the system clock by -[34]\./);
    await guest.until('leap', async () => (await guest.run('dmesg | tail')).includes(`${verb} leap second`));
    await untilKernel('end of the leap', ({ isLeapArmed }) => !isLeapArmed);
    expect((await master.status()).hostOffsetSeconds).toBeCloseTo(offsetSeconds + jumpSeconds, 0);
    await guest.until("master's time", isOnMastersTime);
  });

  test('a stop leaves the learned frequency in the kernel and on disk', async () => {
    await untilLocked();
    expect(await property('NRestarts')).toBe('1');
    await guest.run('systemctl stop kptpd');
    expect(await property('Result')).toBe('success');
    expect(await guest.run('ls /run')).not.toContain('ptp4l');
    const { skewPpm } = JSON.parse(await guest.run('cat /var/lib/kptpd/system-clock.json'));
    expect(Math.abs(skewPpm + MASTER_SKEW_PPM)).toBeLessThan(50);
    expect(Math.abs((await guest.kernelClock()).frequencyPpm + skewPpm)).toBeLessThan(20);
  });

  test('the history has the steps, its own and foreign, and dates the start in 2021 by the first', async () => {
    const { events } = JSON.parse(await guest.run('kptpd history --from 2020-01-01 --to 2040-01-01 --json || true'));
    expect(events[0].kind).toBe('start');
    expect(Math.abs(Date.parse(events[0].time) - Date.now())).toBeLessThan(3_600_000);
    expect(events).toContainEqual(expect.objectContaining({ kind: 'step', foreign: true }));
    expect(events).toContainEqual(expect.objectContaining({ kind: 'alarm', alarm: 'clock_interference' }));
  });

  test('beside chrony, an instance feeds it and chrony steers', async () => {
    await guest.run(`
      adjtimex -q -t 10000 -f 0
      echo 'refclock SOCK /run/chrony.kptpd.sock refid PTP poll 1' >> /etc/chrony/chrony.conf
      mkdir /etc/systemd/system/chrony.service.d
      cp ${PACKAGE}/packaging/systemd/chrony-socket.conf /etc/systemd/system/chrony.service.d/
      printf '[global]\\nclientOnly 1\\nchrony_socket /run/chrony.kptpd.sock\\n[eth0]\\n' > /etc/kptpd/chrony.conf
      systemctl daemon-reload
      systemctl start chrony kptpd@chrony`);
    await serve({ virtual_offset: (await master.status()).hostOffsetSeconds + 0.2, virtual_skew: 100 });
    await guest.until('choice by chrony', async () => /#\* PTP/.test(await guest.run('chronyc -n sources')));
    await guest.until("master's time", isOnMastersTime);
    await untilKernel('correction by chrony', ({ frequencyPpm }) => Math.abs(frequencyPpm - 100) < 50);
    const status = await guest.untilStatus(
      'small offset',
      ({ state, offsetSeconds }) => state === 'locked' && Math.abs(offsetSeconds) < 0.005,
    );
    expect(status).toMatchObject({ stepCount: 0, alarms: [] });
  });

  test("a file with clock_servo ntpshm feeds a chrony that is already running, and survives either's restart", async () => {
    await guest.run(`
      systemctl stop kptpd@chrony
      printf 'port 0\\nrefclock SHM 0 refid SHM poll 1\\n' > /etc/chrony/chrony.conf
      systemctl restart chrony
      printf '[global]\\nclientOnly 1\\nclock_servo ntpshm\\n[eth0]\\n' > /etc/kptpd/kptpd.conf
      kptpd install-service --start`);
    const untilChosen = () => guest.until('choice', async () => /#\* SHM/.test(await guest.run('chronyc -n sources')));
    await untilChosen();
    await guest.run('systemctl stop chrony; systemctl restart kptpd@kptpd; systemctl start chrony');
    await untilChosen();
    await guest.until("master's time", isOnMastersTime);
    await guest.run('systemctl stop kptpd@kptpd; systemctl start kptpd@chrony');
  });

  test('the drop-in does not fail a chrony that has no socket for kptpd', async () => {
    await guest.run(`
      echo 'port 0' > /etc/chrony/chrony.conf
      rm -f /run/chrony.kptpd.sock
      systemctl restart chrony
      test ! -e /run/chrony.kptpd.sock`);
    expect(await isActive('chrony')).toBe(true);
  });

  test('the watchdog restarts a daemon that hangs', async () => {
    const unit = 'kptpd@chrony';
    expect(await property('WatchdogUSec', unit)).toBe('30s');
    await guest.run(`kill -STOP ${await property('MainPID', unit)}`);
    await guest.untilJournal(/Watchdog timeout/);
    await guest.until('restart', async () => (await property('NRestarts', unit)) === '1');
  });

  test('after the documented removal, chrony starts, even with a drop-in left under another name', async () => {
    const manual = await readFile(new URL('../../docs/install.md', import.meta.url), 'utf8');
    const [removal] = manual.match(/^sudo systemctl stop kptpd kptpd-wait[^`]*/m);
    await guest.run(`
      echo 'refclock SOCK /run/chrony.kptpd.sock' >> /etc/chrony/chrony.conf
      cp /etc/systemd/system/chrony.service.d/chrony-socket.conf /etc/systemd/system/chrony.service.d/mine.conf
      ${removal.replaceAll('sudo ', '').replace('userdel kptpd', 'deluser kptpd; delgroup kptpd')}
      systemctl daemon-reload
      systemctl restart chrony`);
    expect(await isActive('chrony')).toBe(true);
    expect(await guest.run('cat /etc/passwd /etc/group; ps; find /etc/systemd/system')).not.toContain('kptpd');
  });
});
