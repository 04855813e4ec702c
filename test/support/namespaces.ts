// Hosts and wires for tests and benchmarks. Their traffic cannot leave the namespaces made here.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Child } from './child.ts';

/** No child may touch the machine's clock, or outlive the test. A user other than root has no such capability. */
const CONFINED = ['setpriv', '--pdeathsig', 'KILL', ...(process.getuid?.() ? [] : ['--bounding-set', '-sys_time'])];

export interface Addresses {
  readonly ipv4: string;
  readonly ipv6: string;
  readonly mac: string;
}

export class Host {
  readonly lab: Lab;
  /** Undefined for the machine itself. */
  readonly namespace: string | undefined;
  private readonly addressesByDevice = new Map<string, Addresses>();

  constructor(lab: Lab, namespace: string | undefined) {
    this.lab = lab;
    this.namespace = namespace;
  }

  /** The command line that runs `command` on this host, without CAP_SYS_TIME, and out of reach of the machine's NTP segments. */
  wrap(command: readonly string[]): string[] {
    return [
      ...(this.namespace ? ['ip', 'netns', 'exec', this.namespace, 'unshare', '--ipc'] : []),
      ...CONFINED,
      ...command,
    ];
  }

  /** Runs a short command and returns its standard output. Throws if it fails. */
  run(...command: string[]): string {
    const [program = '', ...args] = this.wrap(command);
    return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });
  }

  /** Starts a process, which the lab ends when it closes. */
  start(command: readonly string[], env?: NodeJS.ProcessEnv): Child {
    return this.lab.adopt(new Child(this.wrap(command), env));
  }

  /** Runs `ip` commands, such as `link set eth0 down`, in this host's namespace. */
  ip(...commands: string[]): void {
    if (!this.namespace) throw new Error("the machine's own network is not to be changed");
    execFileSync('ip', ['-n', this.namespace, '-batch', '-'], { input: commands.join('\n'), stdio: 'pipe' });
  }

  addresses(device = 'eth0'): Addresses {
    const addresses = this.addressesByDevice.get(device);
    if (!addresses) throw new Error(`${device} is on no wire`);
    return addresses;
  }

  /** Gives a device the addresses of one member of a subnet, and brings it up. */
  attach(device: string, subnet: number, member: number): void {
    const hex = (byte: number): string => byte.toString(16).padStart(2, '0');
    const ipv4 = `198.18.${subnet}.${member}`;
    const ipv6 = `fd00:${subnet}::${member}`;
    const mac = `02:00:00:00:${hex(subnet)}:${hex(member)}`;
    this.addressesByDevice.set(device, { ipv4, ipv6, mac });
    this.ip(
      `link set ${device} address ${mac} up`,
      `address add ${ipv4}/24 dev ${device}`,
      `address add ${ipv6}/64 dev ${device} nodad`,
    );
  }
}

/** Owns namespaces, processes and a scratch folder, and removes them all on `close` or when this process ends. */
export class Lab {
  readonly folder = mkdtempSync(join(tmpdir(), 'kptpd-'));
  /** The machine itself, which needs no root: for unicast on loopback only. */
  readonly localhost = new Host(this, undefined);
  private readonly namespaces: string[] = [];
  /** In the order of starting. */
  readonly children: Child[] = [];
  private readonly onExit = (): void => this.remove();
  private subnets = 0;
  private files = 0;

  constructor() {
    process.on('exit', this.onExit);
  }

  /** A fresh path in the scratch folder. */
  path(name: string): string {
    return join(this.folder, `${++this.files}-${name}`);
  }

  /** A new namespace, with only its loopback. */
  host(): Host {
    const namespace = `${basename(this.folder)}-${this.namespaces.length}`;
    execFileSync('ip', ['netns', 'add', namespace]);
    this.namespaces.push(namespace);
    const host = new Host(this, namespace);
    host.ip('link set lo up');
    // Addresses are then usable at once.
    host.run('sh', '-c', 'echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad');
    return host;
  }

  /** Joins two hosts by a veth pair, on a subnet of its own. */
  link(a: Host, deviceA: string, b: Host, deviceB: string): void {
    const subnet = ++this.subnets;
    a.ip(`link add name ${deviceA} type veth peer name ${deviceB} netns ${b.namespace}`);
    a.attach(deviceA, subnet, 1);
    b.attach(deviceB, subnet, 2);
  }

  /** Two new hosts, joined by their `eth0`. */
  pair(): [Host, Host] {
    const hosts: [Host, Host] = [this.host(), this.host()];
    this.link(hosts[0], 'eth0', hosts[1], 'eth0');
    return hosts;
  }

  /** New hosts in a row. Each one's `eth1` leads to the next one's `eth0`. */
  chain(length: number): Host[] {
    const hosts = Array.from({ length }, () => this.host());
    for (const [index, host] of hosts.slice(1).entries()) this.link(hosts[index] as Host, 'eth1', host, 'eth0');
    return hosts;
  }

  /** Puts a device of each host on one switch. Returns the switch, whose `br0` has ports `port0`, `port1`… */
  bridge(hosts: readonly Host[], device = 'eth0'): Host {
    const subnet = ++this.subnets;
    const hub = this.host();
    hub.ip('link add br0 up type bridge mcast_snooping 0');
    for (const [index, host] of hosts.entries()) {
      hub.ip(`link add port${index} master br0 up type veth peer name ${device} netns ${host.namespace}`);
      host.attach(device, subnet, index + 1);
    }
    return hub;
  }

  adopt<Process extends Child>(child: Process): Process {
    this.children.push(child);
    return child;
  }

  async close(): Promise<void> {
    await Promise.all(this.children.map((child) => child.stop()));
    process.off('exit', this.onExit);
    this.remove();
  }

  private remove(): void {
    for (const child of this.children.splice(0)) child.process.kill('SIGKILL');
    for (const namespace of this.namespaces.splice(0)) spawnSync('ip', ['netns', 'delete', namespace]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Runs `body` in a lab of its own. */
export async function withLab<Result>(body: (lab: Lab) => Promise<Result>): Promise<Result> {
  const lab = new Lab();
  try {
    return await body(lab);
  } finally {
    await lab.close();
  }
}
