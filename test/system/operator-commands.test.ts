import { chmodSync } from 'node:fs';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import type { Host } from '../support/namespaces.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const test = labTest.concurrent;

async function kptpd(host: Host, ...args: string[]) {
  const child = host.start([...KPTPD, ...args]);
  return { code: await child.exited, output: child.output };
}

/** The command line of a kptpd to which these packages look as if they had not been built. */
function without(...packages: string[]) {
  const hook = `import Module from 'node:module'; const load = Module._load;
    Module._load = (name, ...rest) => load(${JSON.stringify(packages)}.includes(name) ? 'absent' : name, ...rest);`;
  return [process.execPath, '--import', `data:text/javascript,${encodeURIComponent(hook)}`, ...KPTPD.slice(1)];
}

describeRequiring('status, wait and scan', ['namespaces', 'addon', 'ptp4l'], () => {
  test('wait and status --watch outlast a daemon that is not up yet', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    const socket = ['--status_socket', lab.path('status.sock')];
    const waiting = kptpd(host, 'wait', ...socket, '--max_error', '0.05', '--timeout', '0');
    const watching = host.start([...KPTPD, 'status', ...socket, '--watch']);
    await watching.untilOutput(/no such socket/);
    startPtp4l(upstream, { options: { ...FAST_RATES, priority1: 1 } });
    const options = { ...FAST_RATES, clientOnly: 1, virtual_offset: 5, status_socket: socket[1] };
    const daemon = startKptpd(host, { options });

    expect(await waiting).toEqual({ code: 0, output: expect.stringMatching(/^In sync: locked/) });
    expect(Math.abs((await daemon.status()).hostOffsetSeconds)).toBeLessThan(0.05);
    await watching.untilOutput(/Grandmaster +020000.fffe.000101, 1 hop away.*Offset .* ± .*eth0 +SLAVE/s);
    expect(await kptpd(host, 'wait', ...socket, '--max_error', '1e-12', '--timeout', '0.1')).toEqual({
      code: 1,
      output: expect.stringMatching(/Timed out after 0.1 s. The error bound is .* above the limit/),
    });

    chmodSync(lab.folder, 0o755);
    const ask = `process.setuid(65534); http.get({ socketPath: '${socket[1]}', path: '/health' }, (reply) => reply.pipe(process.stdout))`;
    expect(await outputOf(host, [process.execPath, '-e', ask])).toMatch(/^In sync/);
  });

  test('a node that leads only because it is alone does not end the wait, nor vouch for its time', async ({ lab }) => {
    const [, host] = lab.pair();
    const daemon = startKptpd(host, { options: FAST_RATES });
    await daemon.untilOutput(/state: grandmaster/);
    expect(await kptpd(host, 'wait', '--status_socket', daemon.statusSocket, '--timeout', '0.1')).toEqual({
      code: 1,
      output: expect.stringMatching(/Not in sync.*Cause +No master has been heard on eth0.*Remedy/s),
    });
    const printNow = async () => (await kptpd(host, 'now', '--status_socket', daemon.statusSocket)).output;
    expect(await daemon.until('a model', async () => [await printNow()].find((text) => /unknown/.test(text)))).toMatch(
      /state +unlocked/,
    );
  });

  test('nothing vouches for the time behind a grandmaster that nobody configured', async ({ lab }) => {
    const [upstream, host] = lab.pair();
    startKptpd(upstream, { options: { ...FAST_RATES, virtual_offset: -30 * 86_400 } });
    const client = startKptpd(host, { options: { ...FAST_RATES, clientOnly: 1 } });
    const run = (...words: string[]) => kptpd(host, ...words, '--status_socket', client.statusSocket);
    expect(await client.untilState('locked')).toMatchObject({ trust: 'relative', healthy: false });
    expect(await run('wait', '--timeout', '0.1')).toEqual({
      code: 1,
      output: expect.stringMatching(/Not in sync.*Alarm: stand_in_grandmaster/s),
    });
    expect((await run('now')).output).toContain('error unknown');
  });

  test('a grandmaster whose clock reads 2018 names the date, and fails the wait', async ({ lab }) => {
    const [host] = lab.pair();
    const virtual_offset = Math.round((Date.UTC(2018, 5, 1, 12) - Date.now()) / 1000);
    const daemon = startKptpd(host, { options: { ...FAST_RATES, priority1: 64, virtual_offset } });
    await daemon.untilOutput(/alarm implausible_date/);
    expect(await kptpd(host, 'wait', '--timeout', '2', '--status_socket', daemon.statusSocket)).toEqual({
      code: 1,
      output: expect.stringContaining('The clock reads 2018-06-01'),
    });
    expect(await daemon.status()).toMatchObject({ healthy: false, ports: [{ sent: { Announce: 0, Sync: 0 } }] });
  });

  test('status tells of user-space timestamps where the addon is missing', async ({ lab }) => {
    const [, host] = lab.pair();
    const socket = ['--status_socket', lab.path('status.sock')];
    const paths = [
      ...socket,
      '--state_dir',
      lab.path('state'),
      '--uds_address',
      lab.path('uds'),
      '--uds_ro_address',
      lab.path('ro'),
    ];
    const daemon = host.start([...without('node-gyp-build'), 'run', '-i', 'eth0', '--clock', 'virtual', ...paths]);
    await daemon.untilOutput(/LISTENING/);
    expect((await kptpd(host, 'status', ...socket)).output).toMatch(/Notice: user_space_stamps.*native addon/s);
  });

  test('scan hears every transport beside a daemon that has the ports, with what is installed', async ({ lab }) => {
    const host = lab.host();
    const transports = ['UDPv4', 'UDPv6', 'L2'];
    const upstreams = transports.map(() => lab.host());
    lab.bridge([...upstreams, host]);
    const masters = upstreams.map((upstream, index) =>
      startPtp4l(upstream, {
        options: { ...FAST_RATES, network_transport: transports[index], domainNumber: index + 1 },
      }),
    );
    const owner = startPtp4l(host, { options: { slaveOnly: 1, domainNumber: 9 } });
    await Promise.all([owner.untilOutput(/LISTENING/), ...masters.map((master) => master.untilOutput(/to MASTER/))]);

    const scan = ['scan', '-i', 'eth0', '--duration', '3'];
    const heardBy = async (command: string[]) => {
      const { ports } = JSON.parse(await outputOf(host, [...command, ...scan, '--json']));
      return ports.map((port) => `${port.domainNumber} ${port.transport}`);
    };
    const bare = host.start([...without('raw-socket', 'node-gyp-build'), ...scan]);
    const [table, withoutRawSocket, withoutAddon] = await Promise.all([
      kptpd(host, ...scan),
      heardBy(without('raw-socket')),
      heardBy(without('node-gyp-build')),
    ]);
    expect(table.output).toMatch(
      /^1 +020000.fffe.000101-1 +198.18.1.1 +[\d.]+ +020000.fffe.000101 +0 +248 +128 +UTC$/m,
    );
    expect(table.output).toMatch(/^2 +UDPv6 .*^3 +L2 .*02:00:00:00:01:03/ms);
    expect(withoutRawSocket).toEqual(['1 UDPv4', '2 UDPv6', '3 L2']);
    expect(withoutAddon).toEqual(['1 UDPv4']);
    expect([await bare.exited, bare.output]).toEqual([1, expect.stringContaining('needs the optional raw-socket')]);
  });

  test('bad arguments and a missing privilege are explained', async ({ lab }) => {
    const [, host] = lab.pair();
    expect((await kptpd(host, 'scan', '-i', 'eth9')).output).toMatch(/no interface "eth9". This host has .*eth0/);
    expect((await kptpd(host, 'wait', '--max_error', '1ms')).output).toMatch(
      /^kptpd: --max_error takes a number of seconds .* not "1ms"/,
    );
    const unprivileged = host.start(['setpriv', '--bounding-set', '-net_raw', ...KPTPD, 'scan', '-i', 'eth0']);
    expect([await unprivileged.exited, unprivileged.output]).toEqual([1, expect.stringContaining('CAP_NET_RAW')]);
  });
});
