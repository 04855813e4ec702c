// Builds the disk of a QEMU guest.
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { writeInitramfs } from './guest-initramfs.ts';
import { type Architecture, CACHE, debianKernel, debianMirror, debianRoot, PROJECT, run } from './guest-packages.ts';

export interface GuestSystem {
  readonly architecture: Architecture;
  /** Debian's name for the release. */
  readonly suite: string;
  /** Beyond systemd, busybox, linuxptp and chrony. */
  readonly packages: readonly string[];
  /** Boots Debian's generic amd64 kernel with these modules loaded, in place of the cloud kernel, which has few. */
  readonly genericModules?: readonly string[];
  /** Adds files to the root. Those that are there are hard links into the cache, and must not be written to. */
  fill(root: string): Promise<unknown>;
}

const PACKAGES = ['systemd', 'busybox-static', 'libstdc++6', 'libatomic1', 'linuxptp', 'chrony', 'iproute2'];
/** In the order of loading. The disk's driver is built in. */
const MODULES =
  'virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci failover net_failover virtio_net overlay';
/** What the cloud kernel has built in, and the generic one needs for its disk. */
const DISK_MODULES = ['crc32c_generic', 'crct10dif_generic', 'crc64_rocksoft_generic', 'nvme', 'ext4'];
/** In the order of loading, for a test that makes bridges, VLANs or bonds. */
export const INTERFACE_MODULES = 'llc stp bridge garp mrp 8021q tls bonding macvlan veth';

/** Where nvm would put it: a folder that neither the service's user nor its sandbox can see by default. */
const NODE_PREFIX = '/root/.nvm/versions/node/current';

/** This node and the built kptpd. */
export const CHECKOUT_SYSTEM: GuestSystem = {
  architecture: 'amd64',
  suite: 'bookworm',
  packages: [],
  async fill(root) {
    await copyBuild(join(root, NODE_PREFIX, 'lib/node_modules/kptpd'));
    await symlink('../lib/node_modules/kptpd/dist/daemon/main.js', await vacate(root, `${NODE_PREFIX}/bin/kptpd`));
    await run('cp', [process.execPath, join(root, NODE_PREFIX, 'bin/node')]);
  },
};

const serialShell = (architecture: Architecture) => `export PATH=${NODE_PREFIX}/bin:/usr/sbin:/usr/bin HOME=/root
busybox --install -s /usr/bin
for module in ${MODULES}; do [ -f /modules/$module.ko ] && insmod /modules/$module.ko; done
ip address add 198.18.1.2/24 dev eth0
ip link set eth0 up
exec <>/dev/${architecture === 'amd64' ? 'ttyS1' : 'ttyS0'} >&0 2>&0
stty raw -echo
echo ready
# On a pipe the shell does not prompt.
dd bs=4096 | sh
`;

const FILES = {
  'etc/passwd': 'root:x:0:0::/root:/bin/sh\n_chrony:x:100:100::/var/lib/chrony:/bin/false\n',
  'etc/group': 'root:x:0:\n_chrony:x:100:\n',
  'etc/os-release': 'ID=debian\n',
  'etc/machine-id': `${'1'.repeat(32)}\n`,
  'etc/systemd/system/serial-shell.service': '[Service]\nExecStart=/bin/sh /serial-shell\n',
};
const LINKS = {
  'etc/systemd/system/multi-user.target.wants/serial-shell.service': '../serial-shell.service',
  'etc/systemd/system/default.target': '/lib/systemd/system/multi-user.target',
  'etc/systemd/system/getty.target': '/dev/null',
  'etc/systemd/system/systemd-firstboot.service': '/dev/null',
  'etc/systemd/system/systemd-logind.service': '/dev/null',
  'var/run': '/run',
};

/** Whether apt knows where to get the packages. */
export async function canBuildImage() {
  return (await debianMirror()) !== undefined;
}

/** Writes a disk with systemd. Returns it, in a folder to be removed, and its kernel. */
export async function buildImage({
  architecture,
  suite,
  packages,
  genericModules,
  fill,
}: GuestSystem = CHECKOUT_SYSTEM) {
  // As on a recent Raspberry Pi, a 32-bit system runs on the 64-bit kernel.
  const processor = architecture === 'armhf' ? 'arm64' : architecture;
  const [kernel, unpacked] = await Promise.all([
    genericModules
      ? debianKernel(processor, processor, [...DISK_MODULES, ...MODULES.split(' '), ...genericModules])
      : debianKernel(`cloud-${processor}`, processor, `${MODULES} ${INTERFACE_MODULES}`.split(' ')),
    debianRoot(suite, architecture, [...PACKAGES, ...packages]),
  ]);
  const folder = await mkdtemp(join(CACHE, 'disk-'));
  const root = join(folder, 'root');
  await run('cp', ['--archive', '--link', unpacked, root]);
  await run('cp', ['--archive', '--link', join(kernel, 'modules'), root]);
  const files = { ...FILES, 'serial-shell': serialShell(architecture) };
  for (const [path, text] of Object.entries(files)) await writeFile(await vacate(root, path), text);
  for (const [path, target] of Object.entries(LINKS)) await symlink(target, await vacate(root, path));
  if (!existsSync(join(root, 'usr/bin/sh'))) await symlink('busybox', join(root, 'usr/bin/sh'));
  await fill(root);
  await run('chmod', ['700', join(root, 'root')]);

  const disk = join(folder, 'disk.img');
  await run('mke2fs', ['-q', '-t', 'ext4', '-d', root, disk, '2G']);
  await rm(root, { recursive: true });
  const initramfs = genericModules && (await writeInitramfs(folder, kernel, unpacked));
  return { folder, disk, kernel: join(kernel, 'vmlinuz'), initramfs };
}

/** Files are hard links into the cache, so they are replaced and never written to. */
async function vacate(root: string, path: string) {
  await mkdir(dirname(join(root, path)), { recursive: true });
  await rm(join(root, path), { force: true, recursive: true });
  return join(root, path);
}

async function copyBuild(target: string) {
  const { packages } = JSON.parse(await readFile(join(PROJECT, 'package-lock.json'), 'utf8'));
  const dependencies = Object.keys(packages).filter((path) => path && !packages[path].dev);
  const paths = ['package.json', 'dist', 'native/prebuilds', 'packaging', ...dependencies];
  await mkdir(target, { recursive: true });
  await run('cp', ['-rL', '--parents', ...paths.filter((path) => existsSync(join(PROJECT, path))), target], PROJECT);
}
