// What one call of now() costs an application, beside the clocks that it would otherwise read.
import { PtpClock } from '../client/index.ts';
import { withLab } from '../test/support/namespaces.ts';
import { FAST_RATES, startKptpd } from '../test/support/processes.ts';

const CALLS = 1_000_000;
const ROUNDS = 5;

/** CPU time, so that other load on the machine does not count. The median of several rounds. */
function nsPerCall(call: () => unknown): number {
  // The results are stored, so that the compiler cannot optimise the calls away.
  const results: unknown[] = [];
  const rounds = Array.from({ length: ROUNDS }, () => {
    const start = process.cpuUsage();
    for (let done = 0; done < CALLS; done++) results[done & 1] = call();
    const { user, system } = process.cpuUsage(start);
    return ((user + system) * 1000) / CALLS;
  });
  return Math.round(rounds.sort((a, b) => a - b)[Math.floor(ROUNDS / 2)] ?? Number.NaN);
}

await withLab(async (lab) => {
  const start = (own: string, peer: string, role: string) =>
    startKptpd(lab.localhost, {
      interfaces: [own],
      options: { ...FAST_RATES, unicast_peers: peer, udp_event_port: 22_319, udp_general_port: 22_320, [role]: 1 },
    });
  start('127.22.0.1', '127.22.0.2', 'serverOnly');
  const client = start('127.22.0.2', '127.22.0.1', 'clientOnly');
  await client.untilState('locked');
  const clock = new PtpClock({ statusSocket: client.statusSocket });
  console.table({
    'now() of kptpd/client': { 'ns a call': nsPerCall(() => clock.now()) },
    'process.hrtime.bigint()': { 'ns a call': nsPerCall(() => process.hrtime.bigint()) },
    'Date.now()': { 'ns a call': nsPerCall(() => Date.now()) },
  });
});
