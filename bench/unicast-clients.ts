// One port that serves many negotiated unicast clients, each with a Sync and a Delay_Req a second.
import { type Lab, withLab } from '../test/support/namespaces.ts';
import { FAST_RATES } from '../test/support/processes.ts';
import { CONTENDERS, type Contender, cpuMeter, memoryMiB, needs, printTable, Worker } from './load/harness.ts';
import type { Order, Service } from './load/unicast-crowd.ts';

const CROWDS = [100, 1000];
const SECONDS = 20;
const CLIENT_ADDRESSES = '198.19.0.0/16';

async function measure(lab: Lab, contender: Contender, clients: number): Promise<(string | number)[]> {
  const [serverHost, crowdHost] = lab.pair();
  serverHost.ip(`route add ${CLIENT_ADDRESSES} via ${crowdHost.addresses().ipv4}`);
  crowdHost.ip(`route add local ${CLIENT_ADDRESSES} dev lo`);
  const options = { ...FAST_RATES, unicast_listen: 1, inhibit_multicast_service: 1, hybrid_e2e: 1 };
  const server = contender.start(serverHost, { options });
  await server.untilOutput(/(to|->) MASTER/);
  const crowd = new Worker<Order, Service>(crowdHost, 'unicast-crowd.ts');
  await crowd.ask({ join: clients, server: serverHost.addresses().ipv4 });

  const cpuPercent = cpuMeter(server);
  const { served, unansweredRequests, worstLatenessSeconds } = await crowd.ask({ seconds: SECONDS });
  const figures = [1000 * worstLatenessSeconds, cpuPercent(), memoryMiB(server, 'VmRSS')];
  return [contender.name, clients, served, unansweredRequests, ...figures.map((figure) => figure.toFixed(1))];
}

needs('ptp4l');
const rows = [];
for (const clients of CROWDS) {
  for (const contender of CONTENDERS) rows.push(await withLab((lab) => measure(lab, contender, clients)));
}
printTable(`Unicast clients at 1 Sync/s, for ${SECONDS} s`, [
  ['server', 'clients', 'got every Sync', 'Delay_Req unanswered', 'worst lateness ms', 'CPU %', 'resident MiB'],
  ...rows,
]);
