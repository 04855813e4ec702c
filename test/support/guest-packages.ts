// Unpacks Debian's packages for a QEMU guest, of any release and processor, without installing or running them here.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, readdir, readFile, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const CACHE = join(PROJECT, '.cache');
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';
const KERNEL_SUITE = 'bookworm';

export type Architecture = 'amd64' | 'arm64' | 'armhf';

export const run = async (command: string, args: string[], cwd?: string) =>
  (await promisify(execFile)(command, args, { cwd, env: { ...process.env, LC_ALL: 'C' } })).stdout;

/** Where this machine's apt gets Debian from. Undefined on another system, or before `apt-get update`. */
export async function debianMirror() {
  const targets = await run('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']).catch(() => '');
  return targets.split('\n')[0] || undefined;
}

/** An apt with its own lists in `work`, which takes nothing to be installed yet. */
async function openApt(work: string, suite: string, architecture: Architecture) {
  await mkdir(join(work, 'lists/partial'), { recursive: true });
  await mkdir(join(work, 'debs'));
  await writeFile(join(work, 'sources.list'), `deb [signed-by=${KEYRING}] ${await debianMirror()} ${suite} main\n`);
  const options = Object.entries({
    'Dir::Etc::sourcelist': join(work, 'sources.list'),
    'Dir::Etc::sourceparts': '-',
    'Dir::State::lists': join(work, 'lists'),
    'Dir::State::status': '/dev/null',
    'Dir::Cache': work,
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'Acquire::Languages': 'none',
  }).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  const apt = (...args: string[]) => run('apt-get', [...options, ...args], join(work, 'debs'));
  await apt('-qq', 'update');
  return {
    async withDependencies(names: readonly string[]) {
      const plan = await apt('--simulate', '--no-install-recommends', 'install', ...names);
      return [...plan.matchAll(/^Inst (\S+)/gm)].map((match) => match[1]);
    },
    async download(names: readonly string[]) {
      await apt('-qq', 'download', ...names);
      return (await readdir(join(work, 'debs'))).map((file) => join(work, 'debs', file));
    },
  };
}

/** Returns a folder that `fill` has filled, now or in an earlier run with the same key. */
export async function cached(key: unknown[], fill: (result: string, work: string) => Promise<void>) {
  const folder = join(CACHE, `guest-${createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  await mkdir(CACHE, { recursive: true });
  const work = await mkdtemp(join(CACHE, 'download-'));
  try {
    await mkdir(join(work, 'result'));
    await fill(join(work, 'result'), work);
    // Another test file may have filled the cache meanwhile.
    await rename(join(work, 'result'), folder).catch((error) => {
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(work, { recursive: true, force: true });
  }
  return folder;
}

/**
 * A folder with `vmlinuz`, and in `modules/` the named modules with those that they need. `modules/order` lists them in
 * the order of loading. `flavour` is such as `cloud-amd64`.
 */
export function debianKernel(flavour: string, architecture: Architecture, modules: readonly string[]) {
  return cached([KERNEL_SUITE, flavour, modules], async (result, work) => {
    const apt = await openApt(work, KERNEL_SUITE, architecture);
    const names = await apt.withDependencies([`linux-image-${flavour}`]);
    const [deb] = await apt.download(names.filter((name) => /^linux-image-\d/.test(name)));
    const tree = join(work, 'tree');
    await run('dpkg', ['-x', deb, tree]);
    await mkdir(join(result, 'modules'));
    const paths = new Map<string, string>();
    for (const path of await readdir(tree, { recursive: true })) {
      if (path.startsWith('boot/vmlinuz')) await rename(join(tree, path), join(result, 'vmlinuz'));
      const [, name] = /([^/]+)\.ko$/.exec(path) ?? [];
      if (name) paths.set(name, join(tree, path));
    }
    async function take(name: string) {
      const path = paths.get(name);
      if (!path) return;
      paths.delete(name);
      const [, needed = ''] = /\0depends=([\w,-]*)/.exec(await readFile(path, 'latin1')) ?? [];
      for (const each of needed.split(',')) await take(each);
      await rename(path, join(result, 'modules', `${name}.ko`));
      await appendFile(join(result, 'modules/order'), `${name}\n`);
    }
    for (const name of modules) await take(name);
  });
}

/** A folder with the named packages, each as NAME.deb. */
export function debianPackages(suite: string, architecture: Architecture, names: readonly string[]) {
  return cached(['debs', suite, architecture, names], async (result, work) => {
    const apt = await openApt(work, suite, architecture);
    for (const deb of await apt.download(names)) await rename(deb, join(result, basename(deb).replace(/_.*/, '.deb')));
  });
}

/** A root file system. Its dpkg takes the packages for installed, though their scripts have not run. */
export function debianRoot(suite: string, architecture: Architecture, packages: readonly string[]) {
  return cached([suite, architecture, packages], async (root, work) => {
    for (const name of ['bin', 'sbin', 'lib', 'lib64']) {
      await mkdir(join(root, 'usr', name), { recursive: true });
      await symlink(`usr/${name}`, join(root, name));
    }
    for (const name of ['dev', 'proc', 'sys', 'run', 'tmp', 'root', 'var/tmp', 'var/lib/dpkg/info'])
      await mkdir(join(root, name), { recursive: true });

    const apt = await openApt(work, suite, architecture);
    const unneeded = ['doc', 'locale', 'man'].map((name) => `--exclude=./usr/share/${name}`).join(' ');
    const unpack = `dpkg --fsys-tarfile "$0" | tar -x --keep-directory-symlink ${unneeded} -C "$1"; dpkg --field "$0"`;
    for (const deb of await apt.download(await apt.withDependencies(packages))) {
      const fields = await run('sh', ['-ec', unpack, deb, root]);
      await appendFile(join(root, 'var/lib/dpkg/status'), `${fields}Status: install ok installed\n\n`);
      await writeFile(join(root, 'var/lib/dpkg/info', `${/^Package: (.*)/m.exec(fields)?.[1]}.list`), '');
    }
  });
}
