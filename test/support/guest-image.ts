// Builds the disk of a QEMU guest from Debian's packages, without installing or running any of them here.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const KERNEL_PACKAGE = 'linux-image-cloud-amd64';
const PACKAGES = ['systemd', 'busybox-static', 'libstdc++6', 'libatomic1', 'linuxptp', 'chrony', 'iproute2'];
const CACHE = join(PROJECT, '.cache', `guest-${PACKAGES.join('-')}`);
/** In the order of loading. The disk's driver is built in. */
const MODULES =
  'virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci failover net_failover virtio_net';
/** In the order of loading, for a test that makes bridges, VLANs or bonds. */
export const INTERFACE_MODULES = 'llc stp bridge garp mrp 8021q tls bonding macvlan veth';

/** Where nvm would put it: a folder that neither the service's user nor its sandbox can see by default. */
const NODE_PREFIX = '/root/.nvm/versions/node/current';

const SERIAL_SHELL = `#!/bin/sh
export PATH=${NODE_PREFIX}/bin:/usr/sbin:/usr/bin HOME=/root
for module in ${MODULES}; do [ -f /modules/$module.ko ] && insmod /modules/$module.ko; done
ip address add 198.18.1.2/24 dev eth0
ip link set eth0 up
exec <>/dev/ttyS1 >&0 2>&0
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
  'serial-shell': SERIAL_SHELL,
};
const LINKS = {
  'etc/systemd/system/multi-user.target.wants/serial-shell.service': '../serial-shell.service',
  'etc/systemd/system/default.target': '/lib/systemd/system/multi-user.target',
  'etc/systemd/system/getty.target': '/dev/null',
  'etc/systemd/system/systemd-firstboot.service': '/dev/null',
  'etc/systemd/system/systemd-logind.service': '/dev/null',
  'var/run': '/run',
  [`${NODE_PREFIX.slice(1)}/bin/kptpd`]: '../lib/node_modules/kptpd/dist/daemon/main.js',
};

const run = async (command: string, args: string[], cwd?: string) =>
  (await promisify(execFile)(command, args, { cwd, env: { ...process.env, LC_ALL: 'C' } })).stdout;

/** Whether the packages are cached, or apt knows where to get them. */
export async function canBuildImage() {
  return existsSync(CACHE) || Boolean(await kernelPackage().catch(() => undefined));
}

/** Writes a disk with systemd, this node and the built kptpd. Returns it and its kernel, in a folder to be removed. */
export async function buildImage() {
  if (!existsSync(CACHE)) await fillCache();
  const folder = await mkdtemp(join(dirname(CACHE), 'disk-'));
  const root = join(folder, 'root');
  await run('cp', ['--archive', '--link', join(CACHE, 'root'), root]);
  for (const [path, text] of Object.entries(FILES)) await writeFile(await vacate(root, path), text);
  for (const [path, target] of Object.entries(LINKS)) await symlink(target, await vacate(root, path));
  await addKptpd(join(root, NODE_PREFIX));
  await run('chmod', ['700', join(root, 'root')]);

  const disk = join(folder, 'disk.img');
  await run('mke2fs', ['-q', '-t', 'ext4', '-d', root, disk, '1G']);
  await rm(root, { recursive: true });
  return { folder, disk, kernel: join(CACHE, 'vmlinuz') };
}

/** Files are hard links into the cache, so they are replaced and never written to. */
async function vacate(root: string, path: string) {
  await mkdir(dirname(join(root, path)), { recursive: true });
  await rm(join(root, path), { force: true });
  return join(root, path);
}

async function addKptpd(prefix: string) {
  const { packages } = JSON.parse(await readFile(join(PROJECT, 'package-lock.json'), 'utf8'));
  const dependencies = Object.keys(packages).filter((path) => path && !packages[path].dev);
  const paths = ['package.json', 'dist', 'native/prebuilds', 'packaging', ...dependencies];
  const target = join(prefix, 'lib/node_modules/kptpd');
  await mkdir(target, { recursive: true });
  await run('cp', ['-rL', '--parents', ...paths.filter((path) => existsSync(join(PROJECT, path))), target], PROJECT);
  await run('cp', [process.execPath, join(prefix, 'bin/node')]);
}

async function kernelPackage() {
  return /Depends: (linux-image-\S+)/.exec(await run('apt-cache', ['depends', KERNEL_PACKAGE]))?.[1];
}

async function fillCache() {
  await mkdir(dirname(CACHE), { recursive: true });
  const work = await mkdtemp(join(dirname(CACHE), 'download-'));
  try {
    await mkdir(join(work, 'result'));
    await Promise.all([unpackKernel(work), unpackRoot(work)]);
    await rename(join(work, 'modules'), join(work, 'result/root/modules'));
    // Another test file may have filled the cache meanwhile.
    await rename(join(work, 'result'), CACHE).catch((error) => {
      if (!existsSync(CACHE)) throw error;
    });
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}

async function download(folder: string, names: string[]) {
  await mkdir(folder);
  await run('apt-get', ['-qq', 'download', ...names], folder);
  return (await readdir(folder)).map((file) => join(folder, file));
}

async function unpackKernel(work: string) {
  const [deb] = await download(join(work, 'kernel'), [await kernelPackage()]);
  const tree = join(work, 'kernel/tree');
  await run('dpkg', ['-x', deb, tree]);
  await mkdir(join(work, 'modules'));
  for (const path of await readdir(tree, { recursive: true })) {
    if (path.startsWith('boot/vmlinuz')) await rename(join(tree, path), join(work, 'result/vmlinuz'));
    const [, name, isPacked] = /([^/]+)\.ko(\.xz)?$/.exec(path) ?? [];
    if (!`${MODULES} ${INTERFACE_MODULES}`.split(' ').includes(name)) continue;
    if (isPacked) await run('unxz', [join(tree, path)]);
    await rename(join(tree, path.replace(/\.xz$/, '')), join(work, 'modules', `${name}.ko`));
  }
}

async function unpackRoot(work: string) {
  // What apt would install on a machine that has nothing yet.
  const asIfEmpty = ['--simulate', '--no-install-recommends', '-o', 'Dir::State::status=/dev/null'];
  const plan = await run('apt-get', [...asIfEmpty, '-o', 'Dir::Cache::pkgcache=', 'install', ...PACKAGES]);
  const names = [...plan.matchAll(/^Inst (\S+)/gm)].map((match) => match[1]);

  const root = join(work, 'result/root');
  for (const name of ['bin', 'sbin', 'lib', 'lib64']) {
    await mkdir(join(root, 'usr', name), { recursive: true });
    await symlink(`usr/${name}`, join(root, name));
  }
  for (const name of ['dev', 'proc', 'sys', 'run', 'tmp', 'var/tmp'])
    await mkdir(join(root, name), { recursive: true });
  const unpack = 'dpkg --fsys-tarfile "$0" | tar -x --keep-directory-symlink --exclude=./usr/share -C "$1"';
  for (const deb of await download(join(work, 'packages'), names)) await run('sh', ['-c', unpack, deb, root]);

  const present = new Set([...(await readdir(join(root, 'usr/bin'))), ...(await readdir(join(root, 'usr/sbin')))]);
  const applets = (await run(join(root, 'usr/bin/busybox'), ['--list'])).trim().split('\n');
  for (const applet of applets.filter((name) => !present.has(name))) {
    await symlink('busybox', join(root, 'usr/bin', applet));
  }
}
