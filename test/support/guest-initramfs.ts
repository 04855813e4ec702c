// The first root of a guest whose kernel needs modules to find its disk.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const EXECUTABLE_FILE = 0o100755;

/** One file of a cpio archive in the `newc` format. */
function entry(name: string, data = Buffer.alloc(0)): Buffer {
  const padded = (bytes: Buffer) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  const fields = [0, EXECUTABLE_FILE, 0, 0, 1, 0, data.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = `070701${fields.map((field) => field.toString(16).padStart(8, '0')).join('')}${name}\0`;
  return Buffer.concat([padded(Buffer.from(header)), padded(data)]);
}

/** Writes into `folder` one that loads all modules of `kernel`, with the busybox of `root`. Returns its path. */
export async function writeInitramfs(folder: string, kernel: string, root: string) {
  const modules = (await readFile(join(kernel, 'modules/order'), 'utf8')).trim().split('\n');
  const init = `#!/busybox sh
for module in ${modules.join(' ')}; do /busybox insmod /$module.ko; done
/busybox mount -t devtmpfs dev /dev
until [ -b /dev/nvme0n1 ]; do /busybox sleep 1; done
/busybox mkdir /disk
/busybox mount -t ext4 /dev/nvme0n1 /disk
exec /busybox switch_root /disk /lib/systemd/systemd
`;
  const entries = [entry('init', Buffer.from(init)), entry('busybox', await readFile(join(root, 'usr/bin/busybox')))];
  for (const name of modules) entries.push(entry(`${name}.ko`, await readFile(join(kernel, `modules/${name}.ko`))));
  const path = join(folder, 'initramfs');
  await writeFile(path, Buffer.concat([...entries, entry('TRAILER!!!')]));
  return path;
}
