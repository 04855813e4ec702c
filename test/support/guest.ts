// A QEMU guest with systemd and kptpd. It has a clock of its own, so this is the one place where tests may steer one.
import { rmSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Child } from './child.ts';
import { buildImage, CHECKOUT_SYSTEM, type GuestSystem } from './guest-image.ts';
import type { Requirement } from './machine.ts';
import type { Host, Lab } from './namespaces.ts';
import type { Status } from './processes.ts';
import { until } from './until.ts';

export const GUEST_NEEDS: Requirement[] = ['namespaces', 'addon', 'qemu-system-x86_64', 'apt-get', 'mke2fs'];

const KERNEL_ARGUMENTS = [
  'root=/dev/nvme0n1 rw rootwait init=/lib/systemd/systemd quiet mitigations=off',
  // On a busy host the kernel would otherwise distrust its timers.
  'tsc=reliable no_timer_check',
  // QEMU can then reuse the code that it has translated, from one process to the next.
  'norandmaps systemd.default_timeout_start_sec=300',
];

/** On both, the first `-serial` is the console, and the character device `shell` is a second serial port. */
const PC = { qemu: 'qemu-system-x86_64 -cpu qemu64 -serial stdio -serial chardev:shell', console: 'ttyS0' };
/** The processor of a Raspberry Pi 3. */
const ARM = {
  qemu: 'qemu-system-aarch64 -machine virt -cpu cortex-a53 -serial stdio -device pci-serial,chardev=shell',
  console: 'ttyAMA0',
};

/** What `busybox adjtimex` reads from the kernel. */
export interface KernelClock {
  readonly isSynchronised: boolean;
  readonly isLeapArmed: boolean;
  readonly nowSeconds: number;
  readonly frequencyPpm: number;
  readonly maxErrorSeconds: number;
  readonly estimatedErrorSeconds: number;
}

export class Guest {
  /** The namespace at the other end of the guest's one wire. Both call it `eth0`. */
  readonly neighbour: Host;
  private readonly qemu: Child;
  private readonly shell: Socket;
  private heard = '';
  private commands = 0;
  private onHeard = () => {};

  constructor(neighbour: Host, qemu: Child, shell: Socket) {
    this.neighbour = neighbour;
    this.qemu = qemu;
    this.shell = shell.setEncoding('utf8').on('data', (text) => {
      this.heard += text;
      this.onHeard();
    });
  }

  /** Boots under emulation, so that no KVM is needed. */
  static async boot(lab: Lab, system: GuestSystem = CHECKOUT_SYSTEM): Promise<Guest> {
    const neighbour = lab.host();
    neighbour.ip('tuntap add eth0 mode tap');
    neighbour.attach('eth0', 1, 1);
    const { folder, disk, kernel, initramfs } = await buildImage(system);
    const machine = system.architecture === 'amd64' ? PC : ARM;
    const shellPath = lab.path('shell.sock');
    const qemu = neighbour.start([
      // Emulation is some thirty times slower. On a busy machine the guest's watchdog would fire as well.
      ...['nice', '-n', '-10'],
      ...`${machine.qemu} -accel tcg -m 1024 -nodefaults -display none`.split(' '),
      ...['-kernel', kernel, '-append', [...KERNEL_ARGUMENTS, `console=${machine.console}`].join(' ')],
      ...(initramfs ? ['-initrd', initramfs] : []),
      ...['-drive', `file=${disk},format=raw,if=none,id=disk,cache=unsafe`, '-device', 'nvme,drive=disk,serial=1'],
      ...['-netdev', 'tap,id=wire,ifname=eth0,script=no,downscript=no', '-device', 'virtio-net,netdev=wire,romfile='],
      ...['-chardev', `socket,id=shell,path=${shellPath},server=on,wait=on`],
    ]);
    try {
      await qemu.untilOutput(/waiting for connection/);
      const guest = new Guest(neighbour, qemu, connect(shellPath));
      await guest.untilBooted();
      return guest;
    } finally {
      // QEMU keeps the disk open.
      rmSync(folder, { recursive: true });
    }
  }

  async reboot(): Promise<void> {
    this.heard = '';
    this.shell.write('systemctl --no-block start reboot.target\n');
    await this.untilBooted();
  }

  private async untilBooted(): Promise<void> {
    await this.qemu.until('the guest to boot', () => this.heard.includes('ready'), 180);
  }

  /** Runs a shell script as root and returns what it printed. Rejects at its first failing command. */
  run(script: string): Promise<string> {
    const tag = ++this.commands;
    const framed = new RegExp(`<${tag}>(.*)</${tag} (\\d+)>`, 's');
    this.heard = '';
    this.shell.write(`printf '<${tag}>'; (set -e\n${script}\n) </dev/null; printf '</${tag} %s>' $?\n`);
    return new Promise((resolve, reject) => {
      const fail = (why: string) => reject(new Error(`${why}: ${script}\n${this.heard}\n${this.qemu.output}`));
      const timer = setTimeout(() => fail('no end to'), 600_000).unref();
      this.onHeard = () => {
        const [, output, exitCode] = framed.exec(this.heard) ?? [];
        if (exitCode === undefined) return;
        clearTimeout(timer);
        if (exitCode === '0') resolve(output.trim());
        else fail(`exit code ${exitCode} from`);
      };
    });
  }

  /** Like `until`, and shows the end of the journal if the wait fails. */
  async until<Value>(what: string, probe: Parameters<typeof until<Value>>[1], timeoutSeconds = 150): Promise<Value> {
    try {
      // Asking without a pause would take the guest's one processor from the daemon.
      return await until<Value>(what, () => sleep(500).then(probe), timeoutSeconds);
    } catch (cause) {
      throw new Error(`no ${what}. The journal ends:\n${await this.run('journalctl -n 40 -o cat')}`, { cause });
    }
  }

  /** Over HTTP, since under emulation each start of kptpd takes several seconds. */
  async status(): Promise<Status> {
    return JSON.parse(await this.run('wget -q -O - http://127.0.0.1:9319/status'));
  }

  untilStatus(what: string, holds: (status: Status) => boolean): Promise<Status> {
    return this.until(what, async () => [await this.status()].find(holds));
  }

  untilJournal(pattern: RegExp): Promise<RegExpExecArray> {
    return this.until(`line like ${pattern}`, async () => pattern.exec(await this.run('journalctl -n 30 -o cat')));
  }

  /** The least and the most that the guest's clock can be ahead of this machine's, by reading both. */
  async offsetRangeSeconds(): Promise<[number, number]> {
    let [least, most] = [-Infinity, Infinity];
    for (let turn = 0; turn < 5; turn++) {
      const beforeSeconds = Date.now() / 1000;
      const { nowSeconds } = await this.kernelClock();
      least = Math.max(least, nowSeconds - Date.now() / 1000);
      most = Math.min(most, nowSeconds - beforeSeconds);
    }
    return [least, most];
  }

  async kernelClock(): Promise<KernelClock> {
    const text = await this.run('/usr/bin/adjtimex');
    const field = (name: string) => Number(new RegExp(`${name}: +(-?\\d+)`).exec(text)?.[1]);
    return {
      isSynchronised: (field('status') & 0x40) === 0,
      isLeapArmed: (field('status') & 0x30) !== 0,
      nowSeconds: field('tv_sec') + field('tv_usec') / (field('status') & 0x2000 ? 1e9 : 1e6),
      frequencyPpm: (field('tick') - 10_000) * 100 + field('freq.adjust') / 65_536,
      maxErrorSeconds: field('maxerror') / 1e6,
      estimatedErrorSeconds: field('esterror') / 1e6,
    };
  }
}
