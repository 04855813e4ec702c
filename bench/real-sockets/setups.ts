// Masters and clients in namespaces, at one Sync a second. Each master serves the host's clock, so true errors are known.
import type { Host, Lab } from '../../test/support/namespaces.ts';
import { type Options, STARTING_WRONG, startKptpd, startPtp4l } from '../../test/support/processes.ts';
import { type ReadClient, startKptpdClient, startPtp4lClient } from '../queue/clients.ts';
import { startChronyClient, startChronyServer } from './chrony.ts';

const RATES: Options = { logAnnounceInterval: 1, logSyncInterval: 0, logMinDelayReqInterval: 0 };
const TUNED: Options = { ...RATES, clock_servo: 'linreg', tsproc_mode: 'raw_weight' };
const PLAIN: Options = { primed_exchange: 0 };

export interface Setup {
  readonly name: string;
  /** Returns the way to read the last client. */
  start(lab: Lab): ReadClient;
}

type StartMaster = (host: Host) => unknown;
type StartClient = (host: Host, master: Host) => ReadClient;

const kptpdMaster: StartMaster = (host) => startKptpd(host, { options: { ...RATES, serverOnly: 1 } });
const ptp4lMaster: StartMaster = (host) => startPtp4l(host, { options: { ...RATES, priority1: 1 } });
const kptpd =
  (options: Options = {}): StartClient =>
  (host) =>
    startKptpdClient(host, { ...RATES, ...options });
const tunedPtp4l: StartClient = (host) => startPtp4lClient(host, TUNED);
const chrony: StartClient = (host, master) => startChronyClient(host, master.addresses().ipv4);

/** Packets between macvlans pass no driver but that of the device under them, and ifb timestamps nothing. */
function joinWithoutTimestamps(lab: Lab, hosts: readonly Host[]): void {
  const hub = lab.host();
  hub.ip('link add sink0 up arp on multicast on type ifb');
  for (const [index, host] of hosts.entries()) {
    hub.ip(`link add link sink0 name eth0 netns ${host.namespace} type macvlan mode bridge`);
    host.attach('eth0', 1, index + 1);
  }
}

const joinByBridge = (lab: Lab, hosts: readonly Host[]): unknown => lab.bridge(hosts);

function pair(name: string, startMaster: StartMaster, startClient: StartClient, join = joinByBridge): Setup {
  return {
    name,
    start(lab) {
      const hosts = [lab.host(), lab.host()];
      join(lab, hosts);
      startMaster(hosts[0]);
      return startClient(hosts[1], hosts[0]);
    },
  };
}

function startFourHops(lab: Lab): ReadClient {
  const hosts = Array.from({ length: 5 }, () => lab.host());
  // Each hop has a bridge. The first and the last are on eth0, which is where a master and a client look.
  for (const [hop, device] of ['eth0', 'eth1', 'eth2', 'eth0'].entries()) lab.bridge(hosts.slice(hop, hop + 2), device);
  kptpdMaster(hosts[0]);
  for (let hop = 1; hop <= 3; hop++) {
    startKptpd(hosts[hop], {
      interfaces: [`eth${hop - 1}`, `eth${hop % 3}`],
      options: { ...RATES, ...STARTING_WRONG },
    });
  }
  return startKptpdClient(hosts[4], RATES);
}

/** The others are compared with the first. */
export const SETUPS: readonly Setup[] = [
  pair('tuned ptp4l behind ptp4l', ptp4lMaster, tunedPtp4l),
  pair('chrony behind chrony', startChronyServer, chrony),
  pair('kptpd behind kptpd', kptpdMaster, kptpd()),
  pair('kptpd behind kptpd, not primed', kptpdMaster, kptpd(PLAIN)),
  pair('kptpd behind ptp4l', ptp4lMaster, kptpd()),
  pair('tuned ptp4l behind kptpd', kptpdMaster, tunedPtp4l),
  { name: 'four hops of kptpd', start: startFourHops },
  pair('scheduler timestamps, not primed', kptpdMaster, kptpd(PLAIN), joinWithoutTimestamps),
];
