// The metrics of 200 nodes in three levels, from the shipped protocol, diagnosis and metrics in simulated time.
import { diagnose } from '../../daemon/monitor/diagnosis/diagnose.ts';
import { History } from '../../daemon/monitor/history.ts';
import { Metrics } from '../../daemon/monitor/metrics/metrics.ts';
import { buildStatus } from '../../daemon/monitor/status.ts';
import { Network } from '../../simulator/network.ts';
import { viewWith } from '../daemon/monitor/views.ts';

const LAN = { base: 30e-6, exponential: 5e-6 };
const PORT = { hybrid_e2e: true };
const SWITCHES = 7;
const LEAVES_OF_EACH = 27;

/** By host. `far` has a slow link, `congested` a full queue, and `orphan` has lost its link. */
export async function simulateFleet(): Promise<Record<string, string>> {
  const network = new Network(1);
  const hosts = new Map();
  const add = (name, settings) =>
    hosts.set(name, network.addHost({ settings, clock: { skew: name === 'root' ? 0 : 5e-6 } })).get(name);

  const root = add('root', { priority1: 1 });
  const switches = Array.from({ length: SWITCHES }, (_, index) => add(`switch${index}`, {}));
  network.connect([root, ...switches], LAN, PORT);
  const spells = [
    { seconds: 110, delay: 0 },
    { seconds: 1000, delay: [10e-3, { exponential: 1e-3 }] },
  ];
  network.connect([switches[1], add('congested', { clientOnly: true })], { ...LAN, down: { spells } });
  network.connect([switches[2], add('far', { clientOnly: true })], { ...LAN, base: 5e-3 });
  const link = network.connect([switches[3], add('orphan', { clientOnly: true })], LAN);
  network.time.runFor(180);
  link.cut();
  for (const [index, parent] of switches.entries()) {
    // They join late and have the simplest servo, since there are so many.
    const leaves = Array.from({ length: LEAVES_OF_EACH }, (_, leaf) =>
      add(`leaf${index}-${leaf}`, { clientOnly: true, clock_servo: 'pi' }),
    );
    network.connect([parent, ...leaves], LAN, PORT);
  }
  network.time.runFor(60);

  const pages = [...hosts].map(async ([name, host]) => [
    name,
    await new Metrics().render(statusOf(host, network.time)),
  ]);
  return Object.fromEntries(await Promise.all(pages));
}

function statusOf({ node }, time) {
  const { clock, transports, configuration } = viewWith();
  const snapshot = node.snapshot();
  const view = {
    node: snapshot,
    delays: node.delays(),
    clock,
    transports: snapshot.ports.map(() => transports[0]),
    configuration: { ...configuration, ports: snapshot.ports.map(({ name }) => ({ ...configuration.ports[0], name })) },
  };
  return buildStatus(view, diagnose(view, new History(() => time.nowSeconds())));
}
