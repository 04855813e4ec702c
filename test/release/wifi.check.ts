// The kernel's own Wi-Fi stack, with hostapd and wpa_supplicant, on simulated radios. It shows function, not accuracy.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hasFinding } from '../../daemon/monitor/status.ts';
import { GUEST_NEEDS, Guest } from '../support/guest.ts';
import { CHECKOUT_SYSTEM } from '../support/guest-image.ts';
import { Lab } from '../support/namespaces.ts';
import type { Status } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const SYSTEM = {
  ...CHECKOUT_SYSTEM,
  packages: ['hostapd', 'wpasupplicant', 'iw', 'ethtool'],
  genericModules: ['ctr', 'ccm', 'cmac', 'gcm', 'ghash-generic', 'bridge', 'veth', 'mac80211_hwsim'],
};
const ACCESS_POINTS = ['02:00:00:00:01:00', '02:00:00:00:02:00'];
const FILES = (name: string) =>
  `--clock virtual --status_socket /run/${name}.sock --state_dir /run/${name} --uds_address off --uds_ro_address off`;
/** Far less than the 205 ms between the beacons that release multicast, and loose enough for an emulated processor. */
const IN_SYNC_SECONDS = 0.005;

/** Two access points on one bridge, in the namespace `site`. kptpd serves there over UDP, and ptp4l over Ethernet. */
const NETWORK = `ip() { /usr/bin/ip "$@"; }
rmmod mac80211_hwsim; insmod /modules/mac80211_hwsim.ko radios=3
ip netns add site
ip -n site link add br0 address 02:00:00:00:07:01 up type bridge mcast_snooping 0
ip -n site address add 198.18.7.1/24 dev br0
for n in 1 2; do
  iw phy $(cat /sys/class/net/wlan$n/phy80211/name) set netns name site
  printf '%s\\n' interface=wlan$n bridge=br0 ssid=lab hw_mode=g channel=1 beacon_int=100 dtim_period=2 \\
    wpa=2 wpa_key_mgmt=WPA-PSK rsn_pairwise=CCMP wpa_passphrase=only-for-tests >/run/ap$n.conf
  ip netns exec site hostapd -B /run/ap$n.conf
done
printf '%s\\n' ctrl_interface=/run/wpa 'network={' 'ssid="lab"' 'psk="only-for-tests"' scan_freq=2412 '}' >/run/station.conf
wpa_supplicant -B -i wlan0 -c /run/station.conf
ip address add 198.18.7.2/24 dev wlan0
iw dev wlan0 set power_save off
# ptp4l needs transmit timestamps, which only a wire gives it.
ip -n site link add port0 master br0 up type veth peer name wire
ip -n site link set wire up
ip netns exec site ptp4l -S -2 -i wire --priority1 1 --free_running 1 --tx_timestamp_timeout 1000 >/dev/null 2>&1 &
ip netns exec site kptpd run -i br0 --serverOnly 1 --metrics_address off ${FILES('master')} >/dev/null 2>&1 &
kptpd run -s -i wlan0 --virtual_offset 0.25 --virtual_skew 50 ${FILES('client')} >/dev/null 2>&1 &
kptpd run -s -2 -i wlan0 --metrics_address 127.0.0.1:9400 ${FILES('other')} >/dev/null 2>&1 &`;

const isInSync = ({ state, hostOffsetSeconds }: Status) =>
  state === 'locked' && Math.abs(hostOffsetSeconds) < IN_SYNC_SECONDS;

describeRequiring('a station on Wi-Fi', GUEST_NEEDS, () => {
  let lab: Lab;
  let guest: Guest;

  beforeAll(async () => {
    lab = new Lab();
    guest = await Guest.boot(lab, SYSTEM);
    await guest.run(NETWORK);
  });
  afterAll(() => lab.close());

  const wpa = (command: string) => guest.run(`wpa_cli -p /run/wpa ${command}`);
  const untilBehindPtp4l = (what: string, holds: (status: Status) => boolean) =>
    guest.until(what, async () =>
      [JSON.parse(await guest.run('wget -q -O - http://127.0.0.1:9400/status'))].find(holds),
    );

  /** Locked on fresh measurements, and truly in sync, at every look. */
  async function expectToStayInSync(seconds: number) {
    for (let passed = 0; passed < seconds; passed += 5) {
      await guest.run('sleep 5');
      const { state, hostOffsetSeconds, errorBoundSeconds, sampleAgeSeconds, stepCount } = await guest.status();
      expect({ state, stepCount }).toEqual({ state: 'locked', stepCount: 1 });
      expect(Math.abs(hostOffsetSeconds)).toBeLessThan(Math.min(IN_SYNC_SECONDS, errorBoundSeconds ?? 0));
      expect(sampleAgeSeconds).toBeLessThan(5);
    }
  }

  test("locks behind kptpd and behind ptp4l, on the scheduler's timestamps", async () => {
    const statuses = [await guest.untilStatus('lock', isInSync), await untilBehindPtp4l('lock', isInSync)];
    for (const status of statuses) {
      expect(status.ports).toMatchObject([{ transmitStamps: 'scheduler', receiveStamps: 'kernel' }]);
      expect(hasFinding(status, 'beacon_hold')).toBe(false);
    }
  });

  test('with power saving, keeps time behind kptpd, and names the beacons behind ptp4l', async () => {
    await guest.run('iw dev wlan0 set power_save on');
    const { diagnosis } = await untilBehindPtp4l('the notice', (status) => hasFinding(status, 'beacon_hold'));
    expect(diagnosis.find(({ code }) => code === 'beacon_hold')?.cause).toMatch(/every 205 ms.*holds multicast/);
    await expectToStayInSync(60);
    expect(hasFinding(await guest.status(), 'beacon_hold')).toBe(false);
    expect(await guest.run('kptpd doctor -i wlan0 || true')).toContain('iw dev wlan0 set power_save off');
  });

  test('keeps time through a roam', async () => {
    const before = await wpa('status');
    const other = ACCESS_POINTS.find((address) => !before.includes(`bssid=${address}`));
    // The supplicant roams only to an access point that a recent scan has found.
    await guest.until('a roam to start', async () => {
      await wpa('scan freq=2412');
      await guest.run('sleep 2');
      return (await wpa(`roam ${other}`)).endsWith('OK');
    });
    await guest.until('the roam', async () => new RegExp(`bssid=${other}.*COMPLETED`, 's').test(await wpa('status')));
    await guest.untilStatus('lock', isInSync);
    await expectToStayInSync(20);
  });

  test('holds over while it is disconnected, and locks again without a step', async () => {
    await wpa('disconnect');
    await guest.untilStatus('holdover', ({ state }) => state === 'holdover');
    await wpa('reconnect');
    await guest.untilStatus('lock', isInSync);
    await expectToStayInSync(20);
  });

  test('drops the notice once power saving is off', async () => {
    await untilBehindPtp4l('the notice', (status) => hasFinding(status, 'beacon_hold'));
    await guest.run('iw dev wlan0 set power_save off');
    await untilBehindPtp4l('a lock without it', (status) => isInSync(status) && !hasFinding(status, 'beacon_hold'));
  });
});
