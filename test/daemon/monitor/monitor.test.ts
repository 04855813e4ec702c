import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { readRoute, readStatus } from '../../../cli/status-client.ts';
import { createLog } from '../../../daemon/log/log.ts';
import { startMonitor } from '../../../daemon/monitor/monitor.ts';
import { freeSocketPath } from '../../../daemon/monitor/socket-path.ts';
import { statusLines } from '../../../daemon/monitor/status-text.ts';
import { openUnixDatagram } from '../../../transport/sockets/unix-datagram.ts';
import { requires } from '../../support/requirements.ts';
import { ESTIMATE, NO_MASTER, QUEUED, viewWith } from './views.ts';

const MANUAL = new URL('../../../docs/watch.md', import.meta.url);

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'kptpd-monitor-'));
});
afterEach(() => {
  vi.useRealTimers();
  rmSync(folder, { recursive: true });
});

async function start(settings = {}) {
  const lines: string[] = [];
  const socket = join(folder, 'new', 'status.sock');
  const current = { view: viewWith() };
  const delays = vi.fn(() => current.view.delays);
  const monitor = await startMonitor({
    settings: { status_socket: socket, metrics_address: '127.0.0.1:0', ...settings },
    log: createLog({ logging_level: 6, message_tag: '' }, (_, text) => lines.push(text)),
    view: () => ({ ...current.view, delays: undefined }),
    delays,
    routes: { '/extra': () => ({ answer: 42 }), '/broken': () => 1n },
  });
  onTestFinished(() => monitor.close());
  const origin = /http:\S+(?=\/metrics)/.exec(lines.join('\n'))?.[0];
  const get = (path: string) => fetch(`${origin}${path}`);
  const pass = (seconds: number) => Array.from({ length: seconds }, () => monitor.onSecond(current.view.node, 4));
  return { monitor, pass, lines, socket, current, delays, get, metrics: async () => (await get('/metrics')).text() };
}

test('both listeners serve the same routes', async () => {
  const { socket, get } = await start();
  const status = await readStatus(socket);
  expect(status).toMatchObject({ state: 'locked', healthy: true, offsetSeconds: 2e-7, ports: [{ state: 'SLAVE' }] });
  expect(await (await get('/status?x=1')).json()).toEqual(status);
  expect(await readRoute({ socketPath: socket }, '/extra')).toEqual({ answer: 42 });
  expect((await get('/broken')).status).toBe(500);
  expect((await get('/constructor')).status).toBe(404);
});

test('what is unknown is null in the status and absent from the metrics', async () => {
  const { socket, current, metrics } = await start();
  expect(await metrics()).toMatch(/^kptpd_offset_seconds 2e-7$/m);
  current.view = { ...viewWith({ node: NO_MASTER }), delays: undefined };
  expect(await readStatus(socket)).toMatchObject({
    offsetSeconds: null,
    errorBoundSeconds: null,
    grandmaster: null,
    delays: null,
  });
  expect(await metrics()).not.toMatch(
    /^kptpd_(offset_seconds|steps_removed|grandmaster_info|one_way_delay_seconds|congested|coasting)/m,
  );
});

test('the health route fails with the cause', async () => {
  const { current, get } = await start();
  expect((await get('/health')).status).toBe(200);
  current.view = viewWith({ node: { state: 'holdover', parent: undefined } });
  const response = await get('/health');
  expect(response.status).toBe(503);
  expect(await response.text()).toMatch(/^In holdover.*\nholdover: The clock runs on its learned frequency/);
});

test('a congested direction is told in the status and the metrics, and the daemon stays healthy', async () => {
  const { socket, current, metrics } = await start();
  current.view = viewWith({ delays: { up: QUEUED } });
  const status = await readStatus(socket);
  expect(status).toMatchObject({ healthy: true, alarms: [], delays: { down: { congested: false }, up: QUEUED } });
  expect(statusLines(status, 200)).toEqual(
    expect.arrayContaining([
      'Delay down   min 38.0 µs, median 41.0 µs, p90 45.0 µs',
      'Delay up     min 4.00 ms, median 12.0 ms, p90 18.0 ms, congested',
      'Notice: congested',
      expect.stringMatching(/Delay requests to 192.0.2.1 are queued.*The Syncs keep the time/),
    ]),
  );
  expect((await metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      'kptpd_one_way_delay_seconds{direction="down",percentile="0"} 0.000038',
      'kptpd_one_way_delay_seconds{direction="up",percentile="50"} 0.012',
      'kptpd_congested{direction="down"} 0',
      'kptpd_congested{direction="up"} 1',
      'kptpd_coasting 0',
    ]),
  );

  current.view = viewWith({ delays: { down: QUEUED, up: QUEUED } });
  expect(await readStatus(socket)).toMatchObject({ healthy: true, diagnosis: [{ code: 'coasting' }] });
  expect(await metrics()).toMatch(/^kptpd_coasting 1$/m);
});

test('the delays are worked out only for a request', async () => {
  const { pass, socket, delays } = await start();
  pass(5);
  expect(delays).not.toHaveBeenCalled();
  await readStatus(socket);
  expect(delays).toHaveBeenCalledOnce();
});

test('a node is diagnosed every fourth second while all is well, and otherwise every second', async () => {
  const { monitor, pass, current } = await start();
  expect(pass(6).map(Boolean)).toEqual([true, false, false, false, true, false]);
  current.view = viewWith({ node: { state: 'holdover', parent: undefined } });
  monitor.onEvent({ kind: 'state', state: 'holdover' });
  expect(pass(3).map(Boolean)).toEqual([true, true, true]);
});

test('promtool accepts the metrics, whatever a port is called', async (context) => {
  requires(context, 'promtool');
  const { current, metrics } = await start();
  current.view = viewWith({ port: { name: 'a"b\\c' } });
  const check = spawnSync('promtool', ['check', 'metrics'], { input: await metrics(), encoding: 'utf8' });
  expect([check.stdout + check.stderr, check.status]).toEqual(['', 0]);
});

test('senders and grandmasters from the wire add no series', async () => {
  const { monitor, current, metrics } = await start();
  const lineCount = async () => (await metrics()).split('\n').length;
  const before = await lineCount();
  for (let index = 1; index < 20; index++) {
    const grandmaster = { ...current.view.node.grandmaster, identity: BigInt(index) };
    current.view = viewWith({ node: { grandmaster }, port: { otherDomains: [index] } });
    monitor.onEvent({ kind: 'drop', portName: 'eth0', reason: 'malformed', from: `192.0.2.${index}` });
    expect(await lineCount()).toBe(before);
  }
});

test('the histograms keep what happens between scrapes', async () => {
  const { monitor, pass, current, metrics } = await start();
  for (const offsetSeconds of [2e-7, -5e-4, 2e-7]) {
    current.view = viewWith({ node: { estimate: { ...ESTIMATE, offsetSeconds } } });
    pass(1);
  }
  monitor.onEvent({ kind: 'sample', atSeconds: 0, sample: { direction: 'down', localNs: 0n, transitNs: 42_000n } });
  expect((await metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      'kptpd_abs_offset_seconds_bucket{le="0.0003"} 2',
      'kptpd_abs_offset_seconds_bucket{le="0.001"} 3',
      'kptpd_abs_sync_offset_seconds_bucket{le="0.000001"} 0',
      'kptpd_abs_sync_offset_seconds_bucket{le="0.000003"} 1',
    ]),
  );
});

test('the log has PTPv1 once, each alarm as it comes and goes, and a summary for each interval', async () => {
  const { monitor, pass, current, lines } = await start();
  lines.length = 0;
  for (const from of ['192.0.2.8', '192.0.2.9'])
    monitor.onEvent({ kind: 'drop', portName: 'eth0', reason: 'ptp_v1', from });
  monitor.onEvent({ kind: 'leap', leap: 1, phase: 'announced' });
  current.view = viewWith({ node: { state: 'holdover', parent: undefined } });
  pass(5);
  current.view = viewWith();
  pass(12);
  expect(lines).toEqual([
    'eth0: ignoring PTPv1 from 192.0.2.8; more of these are only counted',
    'a leap second will be added at midnight UTC',
    expect.stringMatching(/^alarm holdover: /),
    'alarm holdover cleared',
    'locked: offset +200 ns ± 300 ns (rms 200 ns, max 200 ns), bound 50.0 µs, frequency -12.000 ppm, delay 40.0 µs',
  ]);
});

const WITH_CLIENT = {
  portSettings: { expected_clients: ['192.0.2.7', '192.0.2.8'] },
  port: {
    clients: [
      {
        portIdentity: { clockIdentity: 7n, portNumber: 1 },
        address: '192.0.2.7',
        requestIntervalSeconds: 0.5,
        ageSeconds: 0.1,
        isPresent: true,
        expectedAs: ['192.0.2.7'],
        isOff: true,
        offset: { seconds: -37, boundSeconds: 1e-5, method: 'peer_delay', timescale: 'UTC', ageSeconds: 1 },
      },
    ],
  },
};

test('the metrics name the parent, the alarms and each client', async () => {
  const { current, metrics } = await start();
  current.view = viewWith(WITH_CLIENT);
  const client = 'port="eth0",client="000000.0000.000007"';
  expect((await metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      'kptpd_master_info{master="020000.fffe.000001",master_port="020000.fffe.000001-1",address="192.0.2.1",port="eth0"} 1',
      'kptpd_alarms_info{alarms="client_offset"} 1',
      'kptpd_expected_client_present{client="192.0.2.7"} 1',
      'kptpd_expected_client_present{client="192.0.2.8"} 0',
      `kptpd_client_present{${client},address="192.0.2.7"} 1`,
      `kptpd_client_offset_seconds{${client},method="peer_delay"} -37`,
    ]),
  );
});

test('the manual names every metric and every field of the status', async () => {
  const { current, socket, metrics } = await start();
  current.view = viewWith(WITH_CLIENT);
  const status = await readStatus(socket);
  const names = [...(await metrics()).matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name);
  const manual = readFileSync(MANUAL, 'utf8');
  const all = [
    ...names,
    ...Object.keys(status),
    ...Object.keys(status.ports[0] ?? {}),
    ...Object.keys(status.delays.up),
    ...Object.keys({ ...status.ports[0].clients[0], ...status.ports[0].clients[0].offset }),
  ];
  expect(all.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test('the socket is open to all users, and goes when the daemon does', async () => {
  const { monitor, socket } = await start();
  expect(statSync(socket).mode & 0o666).toBe(0o666);
  await monitor.close();
  expect(existsSync(socket)).toBe(false);
  await expect(readStatus(socket)).rejects.toThrow(/no such socket. Is kptpd running/);
});

test("a dead daemon's socket is replaced", async () => {
  const path = join(folder, 'stale.sock');
  execFileSync(process.execPath, [
    '-e',
    'net.createServer().listen(process.argv[1], () => process.reallyExit(0))',
    path,
  ]);
  await expect(readStatus(path)).rejects.toThrow(/nothing listens there/);
  await start({ status_socket: path });
  expect((await readStatus(path)).state).toBe('locked');
});

test("a live daemon's socket is left to it", async () => {
  const first = await start();
  first.current.view = viewWith({ node: { stepCount: 99 } });
  const second = await start();
  expect([first, second].map(({ monitor }) => monitor.hasStatusSocket())).toEqual([true, false]);
  expect(second.lines.join('\n')).toMatch(
    /another running program has it. Give this daemon a status_socket of its own/,
  );
  await second.monitor.close();
  expect((await readStatus(first.socket)).stepCount).toBe(99);
});

test('a live datagram socket is left alone too', async (context) => {
  requires(context, 'addon');
  const path = join(folder, 'pmc');
  const socket = openUnixDatagram({ path, onMessage: () => {} });
  await expect(freeSocketPath(path)).rejects.toThrow('another running program has it');
  socket.close();
  await freeSocketPath(path);
  expect(existsSync(path)).toBe(false);
});

test.each([
  ['precious', /not a socket is in the way/],
  ['precious/status.sock', /not a folder/],
  ['x'.repeat(120), /longer than the 107 bytes/],
])('an unusable socket path is explained, and the rest goes on: %#', async (name, cause) => {
  writeFileSync(join(folder, 'precious'), 'data');
  const { lines, get } = await start({ status_socket: join(folder, name) });
  expect(lines.join('\n')).toMatch(cause);
  expect(readFileSync(join(folder, 'precious'), 'utf8')).toBe('data');
  expect((await get('/health')).status).toBe(200);
});

test('a taken metrics port is explained once, and taken over when it is free', async () => {
  const holder = createServer().listen(0, '127.0.0.1');
  await once(holder, 'listening');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const { port } = holder.address() as AddressInfo;
  const { pass, lines } = await start({ metrics_address: `127.0.0.1:${port}` });
  expect(pass(1)[0]).toMatchObject({ healthy: true, diagnosis: [{ code: 'listener_failed' }] });
  await vi.advanceTimersByTimeAsync(11_000);
  expect(lines.filter((line) => /another running program.*metrics_address/.test(line))).toHaveLength(1);

  await once(holder.close(), 'close');
  await vi.advanceTimersByTimeAsync(6000);
  vi.useRealTimers();
  expect(await readRoute({ host: '127.0.0.1', port }, '/status')).toMatchObject({ diagnosis: [] });
});
