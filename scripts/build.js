// Installs, compiles and builds the addon, each only where it is needed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const NODE_PREFIX = dirname(dirname(process.execPath));
const MAIN = 'dist/daemon/main.js';
const ADDON = `native/prebuilds/linux-${process.arch}/kptpd.node`;

// Everything goes to standard error, because callers of `npm pack` read its standard output.
const say = (text) => console.error(`kptpd: ${text}`);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function install() {
  const { dependencies, devDependencies } = readJson('package.json');
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => existsSync(join('node_modules', name)))) return;
  // `npm ci` would empty a linked folder that other checkouts share.
  if (lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink()) return;

  say('installing dependencies');
  // The flags undo what an outer `npm install --global` or `npm pack --dry-run` hands down.
  const flags = ['--include=dev', '--global=false', '--location=project', '--dry-run=false', '--no-audit', '--no-fund'];
  const env = { ...process.env, KPTPD_INSTALLING: '1' };
  if (spawnSync('npm', ['ci', ...flags], { env, stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
}

/**
 * For `npm install --global git+URL`, npm prepares a temporary clone with a second `npm install`, which inherits
 * `--global`. That one replaces the folder that the package is about to be unpacked into by a link to the clone.
 * Returns that folder, if so.
 */
function undoLinkToClone() {
  const { _PACOTE_NO_PREPARE_: isClone, npm_config_global_prefix: prefix } = process.env;
  if (!isClone || !prefix) return undefined;
  const folder = join(prefix, 'lib/node_modules/kptpd');
  if (!existsSync(folder) || realpathSync(folder) !== process.cwd()) return undefined;
  unlinkSync(folder);
  mkdirSync(folder);
  return folder;
}

/** The dependencies that npm had unpacked into that folder went with it. */
function restoreDependencies(folder) {
  for (const [path, { dev }] of Object.entries(readJson('package-lock.json').packages)) {
    if (!path || dev || !existsSync(path)) continue;
    rmSync(join(folder, path), { recursive: true, force: true });
    cpSync(path, join(folder, path), { recursive: true });
  }
}

async function compile() {
  say('compiling');
  rmSync('dist', { recursive: true, force: true });
  const { status } = spawnSync('node_modules/.bin/tsc', ['-p', '.'], { stdio: ['ignore', 2, 2] });
  if (existsSync(MAIN)) chmodSync(MAIN, 0o755);
  for (const file of filesIn('simulator')) if (file.endsWith('.csv')) cpSync(file, join('dist', file));
  // Loaded late, because its bundler may only just have been installed.
  if (status === 0) await (await import('./bundle.js')).bundleCommand();
  else process.exitCode = 1;
  return status === 0;
}

function buildAddon() {
  say('building the native addon');
  rmSync(ADDON, { force: true });
  const args = ['--cwd', 'native', '--name', 'kptpd', '--napi', '--strip', '--target', process.versions.node];
  const build = spawnSync('node_modules/.bin/prebuildify', args, { env: nodeGypEnvironment(), encoding: 'utf8' });
  // The loader prefers this folder to the prebuilt file.
  rmSync('native/build', { recursive: true, force: true });
  if (build.status === 0) return true;

  console.error(build.error?.message ?? build.stderr.replace(/^gyp info .*\n/gm, ''));
  say(
    'warning: the native addon did not build. Without it kptpd takes less accurate timestamps, speaks only UDP and ' +
      'cannot steer the system clock. Install a compiler, make and Python (Debian: build-essential python3), ' +
      'then run "npm run build".',
  );
  return false;
}

/** Finds npm's copy of node-gyp outside an npm script too, and Node's own headers, which saves a download. */
function nodeGypEnvironment() {
  const bundled = join(NODE_PREFIX, 'lib/node_modules/npm/node_modules/@npmcli/run-script/lib/node-gyp-bin');
  const hasHeaders = existsSync(join(NODE_PREFIX, 'include/node/node_api.h'));
  return {
    npm_config_node_gyp: join(NODE_PREFIX, 'lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js'),
    ...(hasHeaders && { npm_config_nodedir: NODE_PREFIX }),
    ...process.env,
    PATH: [process.env.PATH, bundled].join(delimiter),
  };
}

function filesIn(path) {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (!entry?.isDirectory()) return entry ? [path] : [];
  return readdirSync(path).flatMap((name) => filesIn(join(path, name)));
}

/** Runs `build` unless `output` was built from these very sources. */
async function whenChanged(output, sources, build) {
  const hash = createHash('sha256');
  for (const file of sources) hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');

  const record = `.cache/${build.name}.sha256`;
  if (existsSync(output) && existsSync(record) && readFileSync(record, 'utf8') === digest) return;
  rmSync(record, { force: true });
  if (!(await build())) return;
  mkdirSync('.cache', { recursive: true });
  writeFileSync(record, digest);
}

// Our own `npm ci` ends by running `prepare`, which is this script again.
if (!process.env.KPTPD_INSTALLING) {
  process.chdir(fileURLToPath(new URL('..', import.meta.url)));
  const globalFolder = undoLinkToClone();
  install();
  if (globalFolder) restoreDependencies(globalFolder);
  const nativeSources = filesIn('native').filter((file) => /^native\/[^/]+\.(c|h|gyp)$/.test(file));
  await whenChanged(ADDON, nativeSources, buildAddon);
  const sources = ['tsconfig.json', 'package-lock.json', 'scripts/bundle.js', ...readJson('tsconfig.json').include];
  await whenChanged(MAIN, sources.flatMap(filesIn), compile);
}
