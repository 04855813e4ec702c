import {
  DEFAULT_HTTP_PORT,
  fromMaster,
  type Hop,
  parseTimescale,
  TIMESCALE_ROUTE,
  type Timescale,
  type Timestamp,
  toMaster,
} from './hop.ts';

const TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 65_536;

/** The clocks of several hosts, each modelled against its master, and conversion between any two that are linked. */
export class Timescales {
  private readonly identities = new Map<string, string>();
  private readonly hops = new Map<string, Hop>();

  /** Asks each daemon, named by its `metrics_address` (`HOST` or `HOST:PORT`), for its model as it is now. */
  static async observe(hosts: readonly string[]): Promise<Timescales> {
    const answers = await Promise.all(hosts.map(async (host) => [host, await askHost(host)] as const));
    return new Timescales(Object.fromEntries(answers));
  }

  /** Takes what the daemons answered at `/timescale`, by host, for a program that carries the answers itself. */
  constructor(answers: Readonly<Record<string, unknown>>) {
    for (const [host, json] of Object.entries(answers)) {
      const { clockIdentity, hop } = parseAnswer(host, json);
      this.identities.set(host, clockIdentity);
      if (hop) this.hops.set(clockIdentity, hop);
    }
  }

  /**
   * What the clock `to` read when the clock `from` read `timestamp`. Each is a host as it was named, or a clock identity.
   * Every hop on the way adds its variance. Throws if no chain of locked hosts links the two.
   */
  convert(timestamp: Timestamp, from: string, to: string): Timestamp {
    if (typeof timestamp?.timeNs !== 'bigint' || !(timestamp.variance >= 0)) {
      throw new TypeError('a timestamp needs timeNs as a bigint, and a variance in seconds squared, which may be 0');
    }
    const ascent = this.masterChain(from);
    const descent = this.masterChain(to);
    const common = ascent.find((clock) => descent.includes(clock));
    if (common === undefined) {
      throw new Error(
        `no chain of locked hosts links ${from} (${ascent.join(' < ')}) to ${to} (${descent.join(' < ')})`,
      );
    }
    const hopsBelow = (masterChain: string[]): Hop[] =>
      masterChain.slice(0, masterChain.indexOf(common)).flatMap((clock) => this.hops.get(clock) ?? []);
    return hopsBelow(descent).reduceRight(fromMaster, hopsBelow(ascent).reduce(toMaster, timestamp));
  }

  /** A clock, its master, that one's master, and so on. Answers from different moments may form a ring. */
  private masterChain(name: string): string[] {
    const masterChain: string[] = [];
    let clock: string | undefined = this.identities.get(name) ?? name;
    while (clock !== undefined && !masterChain.includes(clock)) {
      masterChain.push(clock);
      clock = this.hops.get(clock)?.master;
    }
    return masterChain;
  }
}

function parseAnswer(host: string, json: unknown): Timescale {
  try {
    return parseTimescale(json);
  } catch (error) {
    throw new Error(`the answer of ${host} is no timescale: ${(error as Error).message}`);
  }
}

async function askHost(host: string): Promise<unknown> {
  try {
    const address = /:\d+$/.test(host) ? host : `${host}:${DEFAULT_HTTP_PORT}`;
    const response = await fetch(`http://${address}${TIMESCALE_ROUTE}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok || !response.body) throw new Error(`it answered with HTTP status ${response.status}`);
    let text = '';
    for await (const piece of response.body.pipeThrough(new TextDecoderStream())) {
      text += piece;
      if (text.length > MAX_REPLY_BYTES) throw new Error('the answer is too long');
    }
    return JSON.parse(text);
  } catch (error) {
    // fetch keeps the system's reason one level down.
    const { message } = ((error as Error).cause ?? error) as Error;
    throw new Error(`cannot read the timescale of ${host}: ${message}`, { cause: error });
  }
}
