// Writes Debian packages, each with its own Node, and their checksums: `npm run package [-- amd64 arm64]`.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { COMPILERS } from './addon-compiler.js';
import { layOutPackage } from './package-files.js';

/** Nothing else updates the packaged Node, so follow its security releases here. */
const NODE_VERSION = '24.24.0';
/** The oldest glibc that packaging/debian/control allows, as in 2.31. */
const OLDEST_GLIBC_MINOR = 31;
const LIBRARIES = /^(ld-linux.*|lib(c|m|dl|pthread|gcc_s|stdc\+\+)\.so\.\d)$/;
/** Debian's names for processors, and Node's. */
const ARCHITECTURES = { amd64: 'x64', arm64: 'arm64' };
const RELEASE = 'release';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const run = (program, args, cwd) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' }, stdio: 'pipe' });

function fail(message) {
  console.error(`kptpd: ${message}`);
  process.exit(1);
}

/** Returns the folder of the npm package that holds the Node project's build for this processor. */
function fetchNode(arch) {
  const folder = resolve(`.cache/node-${NODE_VERSION}-${arch}`);
  if (existsSync(join(folder, 'complete'))) return join(folder, 'package');
  mkdirSync(folder, { recursive: true });
  const archive = run('npm', ['pack', '--silent', `node-linux-${arch}@${NODE_VERSION}`], folder).trim();
  run('tar', ['-xzf', archive, 'package/bin/node', 'package/LICENSE'], folder);
  rmSync(join(folder, archive));
  writeFileSync(join(folder, 'complete'), '');
  return join(folder, 'package');
}

function checkLibraries(binary) {
  const text = run('readelf', ['--dynamic', '--version-info', binary]);
  const libraries = [...text.matchAll(/Shared library: \[(.*)\]/g)].map(([, name]) => name);
  const versions = [...text.matchAll(/GLIBC_2\.(\d+)/g)].filter(([, minor]) => Number(minor) > OLDEST_GLIBC_MINOR);
  const excess = libraries.find((name) => !LIBRARIES.test(name)) ?? versions[0]?.[0];
  if (excess) fail(`${binary} needs ${excess}, which the package does not depend on. Build it on Debian 12.`);
}

function changelog() {
  const [, maintainer] = /^Maintainer: (.*)/m.exec(readFileSync('packaging/debian/control', 'utf8'));
  const date = process.env.SOURCE_DATE_EPOCH ? new Date(1000 * process.env.SOURCE_DATE_EPOCH) : new Date();
  const entry = `  * Release ${version}, with Node ${NODE_VERSION}.`;
  const signature = ` -- ${maintainer}  ${date.toUTCString().replace('GMT', '+0000')}`;
  // To dpkg, a prerelease sorts before its release only with a tilde.
  return `kptpd (${version.replaceAll('-', '~')}) stable; urgency=medium\n\n${entry}\n\n${signature}\n`;
}

function buildPackage(debianArch) {
  const arch = ARCHITECTURES[debianArch];
  const addon = `native/prebuilds/linux-${arch}/kptpd.node`;
  if (!existsSync(addon)) fail(`there is no addon for ${debianArch}. Install ${COMPILERS[arch].packages}.`);
  const nodeFolder = fetchNode(arch);
  for (const binary of [addon, join(nodeFolder, 'bin/node')]) checkLibraries(binary);

  const work = mkdtempSync('.cache/package-');
  try {
    const source = join(work, 'kptpd');
    cpSync('packaging/debian', join(source, 'debian'), { recursive: true });
    cpSync('packaging/systemd/sysusers.conf', join(source, 'debian/kptpd.sysusers'));
    writeFileSync(join(source, 'debian/changelog'), changelog());
    layOutPackage(join(source, 'root'), { addon, nodeFolder });
    run('dpkg-buildpackage', ['--build=any', '--no-sign', '--no-check-builddeps', '--host-arch', debianArch], source);
    const name = readdirSync(work).find((file) => file.endsWith('.deb'));
    cpSync(join(work, name), join(RELEASE, name));
    console.log(join(RELEASE, name));
  } finally {
    rmSync(work, { recursive: true });
  }
}

const checksumLine = (name) =>
  `${createHash('sha256')
    .update(readFileSync(join(RELEASE, name)))
    .digest('hex')}  ${name}\n`;

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ARCHITECTURES);
const unknown = wanted.find((name) => !Object.hasOwn(ARCHITECTURES, name));
if (unknown) fail(`there is no package for "${unknown}". There are: ${Object.keys(ARCHITECTURES).join(', ')}.`);
if (spawnSync('dh', ['--help']).error) fail('building a package needs debhelper (Debian: debhelper).');

process.umask(0o022);
mkdirSync(RELEASE, { recursive: true });
const packages = () => readdirSync(RELEASE).filter((name) => /^kptpd_.*\.deb$/.test(name));
// The Containerfile takes the one package of its architecture.
for (const name of packages()) if (wanted.some((arch) => name.endsWith(`_${arch}.deb`))) rmSync(join(RELEASE, name));
for (const arch of wanted) buildPackage(arch);
writeFileSync(join(RELEASE, 'SHA256SUMS'), packages().map(checksumLine).join(''));
