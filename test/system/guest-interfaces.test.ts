// What needs a kernel of its own: VLANs, bonds, and the flag that says that the clock is synchronised.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { GUEST_NEEDS, Guest } from '../support/guest.ts';
import { INTERFACE_MODULES } from '../support/guest-image.ts';
import { Lab } from '../support/namespaces.ts';
import { startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const RATES = '--logAnnounceInterval 0 --logSyncInterval -1 --logMinDelayReqInterval -1 --announceReceiptTimeout 6';

/** The guest's shell would take its own, smaller `ip`. */
const IPROUTE2 = 'ip() { /usr/bin/ip "$@"; }';

/** The masters sit in the namespace `far`, behind a tagged wire and behind a switch with both legs of a bond. */
const NETWORK = `${IPROUTE2}
for module in ${INTERFACE_MODULES}; do [ ! -f /modules/$module.ko ] || insmod /modules/$module.ko; done
ip netns add far
ip link add trunk up type veth peer name trunk netns far
ip -n far link set trunk up
ip -n far link add switch up type bridge mcast_snooping 0
ip -n far link add drop master switch up type veth peer name wire
ip -n far link set wire up
ip link add bond up type bond mode active-backup miimon 100
for leg in leg0 leg1; do
  ip link add $leg type veth peer name $leg netns far
  ip -n far link set $leg master switch up
  ip link set $leg master bond
done
ip link add link trunk name vlan5 up type vlan id 5
ip -n far link add link trunk name vlan5 up type vlan id 5
ip address add 198.18.5.2/24 dev vlan5; ip -n far address add 198.18.5.1/24 dev vlan5
ip address add 198.18.6.2/24 dev bond; ip -n far address add 198.18.6.1/24 dev wire
for transport in 2 4; do for device in vlan5 wire; do
  ip netns exec far ptp4l -S -$transport -i $device --priority1 1 --free_running 1 --tx_timestamp_timeout 1000 \\
    --uds_address /run/$device$transport ${RATES} >/dev/null 2>&1 &
done; done`;

describeRequiring('in a guest', GUEST_NEEDS, () => {
  let lab: Lab;
  let guest: Guest;
  let port = 9400;

  beforeAll(async () => {
    lab = new Lab();
    guest = await Guest.boot(lab);
    await guest.run(NETWORK);
  }, 600_000);
  afterAll(() => lab.close());

  async function start(flags: string) {
    const address = `127.0.0.1:${++port}`;
    const files = `--status_socket /run/${port}.sock --state_dir /run/${port} --uds_address off --uds_ro_address off`;
    const pid = await guest.run(
      `kptpd run ${flags} ${RATES} ${files} --metrics_address ${address} >/run/${port}.log 2>&1 & echo $!`,
    );
    const status = async () => JSON.parse(await guest.run(`wget -q -O - http://${address}/status`));
    return {
      until: (what, holds) => guest.until(what, async () => [await status()].find(holds)),
      stop: () => guest.run(`kill ${pid}`),
    };
  }

  test('ports on a VLAN and on a bond lock, the bond through a failover, and the parent names the VLAN', async () => {
    const ports = [];
    for (const flags of ['-2 -i vlan5', '-4 -i vlan5', '-2 -i bond', '-4 -i bond'])
      ports.push(await start(`-s --clock virtual ${flags}`));
    const parent = await start('-s --clock virtual -2 -i trunk');
    const before = [];
    for (const each of ports) before.push(await each.until('a lock', ({ state }) => state === 'locked'));
    expect(before.map((status) => status.ports[0].dropped.duplicate)).toEqual([0, 0, 0, 0]);

    const deaf = await parent.until('the VLAN to be named', ({ alarms }) => alarms.includes('other_vlan'));
    expect([deaf.diagnosis[0].cause, deaf.ports[0].received.Announce]).toEqual([expect.stringContaining('VLAN 5'), 0]);
    for (const each of [parent, ...ports.slice(0, 2)]) await each.stop();
    expect(await guest.run('kptpd scan -i trunk --duration 3')).toMatch(/198.18.5.1 in VLAN 5/);

    await guest.run(`${IPROUTE2}; ip -n far link set $(cat /sys/class/net/bond/bonding/active_slave) down`);
    for (const each of ports.slice(2)) {
      const answers = (await each.until('a status', () => true)).ports[0].received.Follow_Up;
      const after = await each.until(
        'time over the other leg',
        (status) => status.ports[0].received.Follow_Up > answers + 10 && status.healthy,
      );
      expect(after.ports[0].transmitStamps).toBe('kernel');
      await each.stop();
    }
  }, 400_000);

  test("the kernel's synchronised flag is read as a grandmaster, and is not set behind a stand-in", async () => {
    const standIn = startKptpd(guest.neighbour, { options: { virtual_offset: 100 } });
    const client = await start('-s -i eth0');
    await client.until('a lock', ({ state }) => state === 'locked');
    await guest.run('sleep 2');
    expect((await guest.kernelClock()).isSynchronised).toBe(false);
    await Promise.all([standIn.stop(), client.stop()]);

    const master = await start('-i eth0 --wait_for_synchronised_clock 1');
    const follower = startKptpd(guest.neighbour, { options: { clientOnly: 1, announceReceiptTimeout: 10 } });
    const held = await master.until('the alarm', ({ alarms }) => alarms.includes('clock_not_synchronised'));
    expect(held.ports[0].sent.Announce).toBe(0);
    // As chronyd does: ADJ_STATUS and ADJ_MAXERROR.
    await guest.run(`node -e "require(process.argv[1]).adjtimex({ modes: 0x14, status: 0, maxerror: 1000 })" \\
      $(find /root/.nvm -path '*kptpd/native/prebuilds/linux-x64/*.node' | head -n 1)`);
    expect(await follower.untilState('locked', 90)).toMatchObject({ trust: 'full', healthy: true });
  }, 300_000);
});
