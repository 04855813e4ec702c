// Several sources at once, with real daemons beside ptp4l and ptpd.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, outputOf, STARTING_WRONG, startKptpd, startPtp4l, startPtpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import { until } from '../support/until.ts';

const test = labTest.concurrent;
const MANUAL = readFileSync(new URL('../../docs/redundancy.md', import.meta.url), 'utf8');
const [GRANDMASTER_FILE, ROBOT_FILE] = [...MANUAL.matchAll(/```ini\n([^`]*)/g)].map(([, file]) => file);
const standingsOf = ({ sources }) =>
  sources.flatMap(({ method, standing }) => (method === 'plain' ? standing : [])).join();

describeRequiring('with several sources', ['addon', 'namespaces', 'ptp4l', 'ptpd'], () => {
  test('standbys outvote a false leader, and leave ptp4l and ptpd with one master', async ({ lab, expect }) => {
    const hosts = Array.from({ length: 6 }, () => lab.host());
    lab.bridge(hosts);
    const startGrandmaster = (index, virtual_offset = 0) => {
      // This machine's kernel may have no source, so the class is given.
      const options = { ...FAST_RATES, clockClass: 6, quality_from_host: 0, priority2: index + 1, virtual_offset };
      return startKptpd(hosts[index], { interfaces: [], file: GRANDMASTER_FILE, options });
    };
    const [leader, standby] = [0, 1, 2].map((index) => startGrandmaster(index));
    const options = { ...FAST_RATES, ...STARTING_WRONG, clientOnly: 1, primed_exchange: 0 };
    const client = startKptpd(hosts[3], { options });
    const isSettled = (status) =>
      status.healthy && /^chosen,(agreeing|worse),(agreeing|worse)$/.test(standingsOf(status));
    await client.untilStatus('three sources', isSettled);
    const waiting = await standby.untilStatus(
      'an offset',
      ({ offsetSeconds, standbyFor }) => standbyFor && offsetSeconds,
    );
    expect(waiting).toMatchObject({ state: 'grandmaster', healthy: true, offsetSeconds: expect.closeTo(0, 3) });

    const ptp4l = startPtp4l(hosts[4], { options: { ...FAST_RATES, slaveOnly: 1 } });
    const ptpd = startPtpd(hosts[5], { 'ptpengine:preset': 'slaveonly' });
    await ptp4l.nextOffsetsSeconds(1);
    const seen = ptp4l.output.length;
    await ptp4l.nextOffsetsSeconds(4);
    expect(ptp4l.output.slice(seen).replace(/.*master offset.*\n/g, '')).toBe('');
    await ptpd.untilOutput(/PTP_SLAVE, Best master: 020000fffe000101/);
    // As it starts, ptpd takes whichever Announce it hears first, even a standby's.
    expect(ptpd.output).not.toMatch(/Best master: 020000fffe000101.*Best master: 020000fffe00010[23]/s);

    await leader.stop();
    const wrong = startGrandmaster(0, 0.005);
    let worstSeconds = 0;
    await wrong.until('its own alarm', async () => {
      worstSeconds = Math.max(worstSeconds, Math.abs((await client.status()).hostOffsetSeconds));
      return (await wrong.status()).alarms.includes('false_source');
    });
    expect(worstSeconds).toBeLessThan(500e-6);
    await ptp4l.until('the true time', () => Math.abs(ptp4l.offsetsSeconds().at(-1)) < 500e-6);
  });

  test('a client takes the better of two paths, and the asymmetry out of the other', async ({ lab, expect }) => {
    const [top, bottom] = [lab.host(), lab.host()];
    for (const device of ['wlan0', 'eth0']) lab.link(top, device, bottom, device);
    startPtp4l(top, { interfaces: ['wlan0', 'eth0'], options: { ...FAST_RATES, priority1: 1 } });
    // This kernel may have no netem, so the way down is lengthened by dating its packets late.
    const file = '[wlan0]\ningressLatency -2000000\n[eth0]\n';
    const options = { ...FAST_RATES, ...STARTING_WRONG, clientOnly: 1 };
    const client = startKptpd(bottom, { interfaces: [], file, options });
    const isKnown = ({ sources }) => Math.abs(sources[0]?.asymmetrySeconds - 1e-3) < 50e-6;
    const before = await client.untilStatus('the asymmetry', (status) => status.healthy && isKnown(status));
    expect(standingsOf(before)).toBe('worse,chosen');

    top.ip('link set eth0 down');
    await client.untilStatus('the other path', ({ master }) => master?.port === 'wlan0');
    await sleep(2000);
    const { state, hostOffsetSeconds, errorBoundSeconds } = await client.status();
    expect([state, errorBoundSeconds > 1e-3, client.output.includes('state: holdover')]).toEqual([
      'locked',
      true,
      false,
    ]);
    expect(Math.abs(hostOffsetSeconds)).toBeLessThan(200e-6);
  });

  test('a robot serves its client while it slews to a grandmaster that is back', async ({ lab, expect }) => {
    const [top, middle, bottom] = [lab.host(), lab.host(), lab.host()];
    lab.link(top, 'eth0', middle, 'wlan0');
    lab.link(middle, 'eth0', bottom, 'eth0');
    const serve = (virtual_offset) => startKptpd(top, { options: { ...FAST_RATES, serverOnly: 1, virtual_offset } });
    const first = serve(0);
    const robot = startKptpd(middle, { interfaces: [], file: ROBOT_FILE, options: FAST_RATES });
    const client = startKptpd(bottom, { options: { ...FAST_RATES, clientOnly: 1 } });
    await client.untilStatus('time through the robot', ({ healthy, stepsRemoved }) => healthy && stepsRemoved === 2);
    await first.stop();
    await robot.untilState('holdover');
    serve(0.01);

    const slewing = await robot.untilStatus(
      'a part of the slew',
      ({ hostOffsetSeconds }) => hostOffsetSeconds > 200e-6,
    );
    const following = await client.status();
    expect([slewing.ports[1].state, following.state]).toEqual(['MASTER', 'locked']);
    expect(Math.abs(following.hostOffsetSeconds - slewing.hostOffsetSeconds)).toBeLessThan(100e-6);
    expect(following.errorBoundSeconds).toBeGreaterThan(0.009);
    expect(following.relativeBoundSeconds).toBeLessThan(0.001);
  });

  test('a ring with ptp4l nodes is measured both ways, and never forms a loop', async ({ lab, expect }) => {
    const hosts = lab.chain(5);
    lab.link(hosts[4], 'eth1', hosts[0], 'eth0');
    const interfaces = ['eth0', 'eth1'];
    const startPeer = (index, priority1) =>
      startPtp4l(hosts[index], { interfaces, options: { ...FAST_RATES, priority1 } });
    const peers = { 0: startPeer(0, 1), 1: startPeer(1, 128), 4: startPeer(4, 128) };
    // Each prefers the port that faces the other, which is the surest way to a loop.
    const start = (index, file) => startKptpd(hosts[index], { interfaces: [], file, options: FAST_RATES });
    const left = start(2, '[eth0]\n[eth1]\nlocalPriority 1\n');
    const right = start(3, '[eth0]\nlocalPriority 1\n[eth1]\n');
    const untilPorts = (wanted) =>
      until(
        () => `the masters on ${wanted}\n${left.output}\n${right.output}`,
        async () => {
          const statuses = await Promise.all([left.status(), right.status()]);
          const ports = statuses.map(({ master }) => master?.port).join();
          expect(ports).not.toBe('eth1,eth0');
          return ports === wanted && statuses.every(({ state }) => state === 'locked') && statuses;
        },
      );

    const [, { sources, stepsRemoved }] = await untilPorts('eth0,eth0');
    expect([new Set(sources.map(({ port }) => port)).size, stepsRemoved]).toEqual([2, 3]);
    hosts[0].ip('link set eth1 down');
    await untilPorts('eth1,eth1');
    hosts[0].ip('link set eth1 up');
    await untilPorts('eth0,eth0');
    const answer = await outputOf(hosts[1], [
      'pmc',
      '-u',
      '-b',
      '0',
      '-s',
      peers[1].udsAddress,
      'GET CURRENT_DATA_SET',
    ]);
    expect(answer).toMatch(/stepsRemoved\s+1\b/);
  });
});
