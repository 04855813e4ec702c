import { existsSync, statSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import {
  type Comparison,
  compareListeners,
  Incomparable,
  type Limits,
  type Listener,
  type Pair,
} from '../../analysis/compare/compare.ts';
import { DEFAULT_HTTP_PORT } from '../../client/hop.ts';
import { valuesOf } from '../../daemon/config/flags.ts';
import { listenAddress, real } from '../../daemon/config/value-types.ts';
import { type Endpoint, metricsEndpoint } from '../../daemon/monitor/http/endpoint.ts';
import { parseHeardSyncs, TIMESTAMPS_KEPT, TIMESTAMPS_ROUTE } from '../../formats/timestamps.ts';
import { formatAge, formatOffset, formatPpm, formatSeconds, formatTable } from '../../text/format.ts';
import { describeError, UserError } from '../../text/user-error.ts';
import { defineCommand } from '../command.ts';
import { printLines } from '../output/terminal.ts';
import { secondsFlag } from '../parsing/flags.ts';
import { readRoute } from '../status-client.ts';

function endpointOf(host: string): Endpoint {
  const isPath = /^\.{0,2}\//.test(host) || (existsSync(host) && statSync(host).isSocket());
  if (isPath) return { socketPath: host };
  const address = isIPv6(host) ? `[${host}]` : host.replace(/^http:\/\/|\/$/g, '');
  const checked = listenAddress.read(/:\d+$/.test(address) ? address : `${address}:${DEFAULT_HTTP_PORT}`);
  const endpoint = checked && /^[^:]/.test(address) ? metricsEndpoint(checked) : undefined;
  if (endpoint) return endpoint;
  throw new UserError(`"${host}" is not HOST, HOST:PORT or the path of a status socket.`);
}

function parsePathDelays(texts: readonly string[], hosts: readonly string[]): Map<string, number> {
  return new Map(
    texts.map((text) => {
      const [, host = '', value = ''] = /^(.*)=(.*)$/.exec(text) ?? [];
      const seconds = real(-1, 1).read(value);
      if (seconds !== undefined && hosts.includes(host)) return [host, seconds];
      throw new UserError(`--path_delay takes one of the hosts and seconds, such as ${hosts[0]}=5e-6, not "${text}".`);
    }),
  );
}

async function readListener(host: string, pathDelaySeconds = 0): Promise<Listener> {
  const answer = await readRoute(endpointOf(host), TIMESTAMPS_ROUTE);
  try {
    return { ...parseHeardSyncs(answer), host, pathDelaySeconds };
  } catch (error) {
    throw new UserError(`The answer of ${host} is no list of timestamps: ${describeError(error)}.`);
  }
}

function describeWait({ moreBroadcasts, broadcasts, intervalSeconds }: Pair): string {
  if (moreBroadcasts === 0) return 'reached';
  if (moreBroadcasts === null) return 'out of reach';
  const wait = `${moreBroadcasts} more (${formatAge(moreBroadcasts * intervalSeconds)})`;
  return broadcasts + moreBroadcasts > TIMESTAMPS_KEPT ? `${wait}, but a daemon keeps ${TIMESTAMPS_KEPT}` : wait;
}

function describeVerdict({ pairs, outliers }: Comparison, toleranceSeconds: number): string[] {
  const tolerance = formatSeconds(toleranceSeconds);
  if (pairs.every(({ agree }) => agree)) return [`No two clocks are shown to differ by more than ${tolerance}.`];
  if (outliers.length === 0)
    return [`Some clocks differ by more than ${tolerance}, and no majority says which are wrong.`];
  return outliers.map(
    ({ host, offsetSeconds }) =>
      `${host} is ${formatSeconds(Math.abs(offsetSeconds))} ${offsetSeconds > 0 ? 'ahead of' : 'behind'} the others. ` +
      'Unless it runs free, check its delayAsymmetry and latencies; if its path is known to differ, give --path_delay.',
  );
}

function describeComparison(comparison: Comparison, limits: Limits): string[] {
  const rows = comparison.pairs.map((pair) => [
    `${pair.host} - ${pair.against}`,
    `${formatOffset(pair.offsetSeconds)} ± ${formatSeconds(pair.uncertaintySeconds)}`,
    `${formatPpm(pair.skew)} ± ${(pair.skewUncertainty * 1e6).toFixed(3)}`,
    String(pair.broadcasts),
    describeWait(pair),
  ]);
  const heads = ['clocks', 'offset', 'skew', 'Syncs', `for ± ${formatSeconds(limits.precisionSeconds)}`];
  return [...formatTable([heads, ...rows]), '', ...describeVerdict(comparison, limits.toleranceSeconds)];
}

export const command = defineCommand({
  flags: (parser) =>
    parser
      .positional('hosts', {
        type: 'string',
        array: true,
        demandOption: true,
        describe: "Each client's metrics_address as HOST[:PORT], or its status socket",
      })
      .option('precision', {
        ...secondsFlag('precision', 'Say how many more Syncs this uncertainty in seconds needs'),
        default: 1e-6,
      })
      .option('tolerance', {
        ...secondsFlag('tolerance', 'Seconds by which clocks may differ and still agree'),
        default: 1e-5,
      })
      .option('path_delay', {
        type: 'string',
        requiresArg: true,
        describe: 'HOST=SECONDS: the path from the master to this host is known to be longer by so much',
      })
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .example('$0 compare lidar camera imu', 'Which of these three is off?')
      .example('$0 compare near far --path_delay far=5e-6', 'Allow for a kilometre of fibre'),

  async run(args) {
    if (args.hosts.length < 2) throw new UserError('Name at least two clients of the same master.');
    const pathDelays = parsePathDelays(valuesOf(args.path_delay), args.hosts);
    const listeners = await Promise.all(args.hosts.map((host) => readListener(host, pathDelays.get(host))));
    const limits = { precisionSeconds: args.precision, toleranceSeconds: args.tolerance };
    try {
      const comparison = compareListeners(listeners, limits);
      printLines(args.json ? [JSON.stringify(comparison, null, 2)] : describeComparison(comparison, limits));
      return 0;
    } catch (error) {
      throw error instanceof Incomparable ? new UserError(error.message) : error;
    }
  },
});
