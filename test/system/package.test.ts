// What a user installs, run outside the checkout. These tests fetch dependencies from the npm registry.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, vi } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import type { Lab } from '../support/namespaces.ts';
import { describeRequiring, skipFor } from '../support/requirements.ts';

vi.setConfig({ testTimeout: 400_000 });

const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const CURRENT_LTS = '24';
/** `npm test` hands its own settings down, and a user's shell has none of them. */
const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_(local_)?prefix|package_|lifecycle_)/.test(name)),
);

const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env: USER_ENV })).stdout;

const install = (prefix: string, ...args: string[]) =>
  run(prefix, 'npm', 'install', '--prefix', prefix, '--no-audit', '--no-fund', '--prefer-offline', ...args);

function newFolder(lab: Lab, name: string) {
  const folder = lab.path(name);
  mkdirSync(folder);
  return folder;
}

async function requireRegistry(context) {
  const view = run(PROJECT, 'npm', 'view', 'yargs', 'name', '--fetch-retries=0', '--fetch-timeout=20000');
  skipFor(
    context,
    await view.then(
      () => undefined,
      () => 'the npm registry',
    ),
  );
}

/** The PATH holds this node and nothing else: no compiler, and no npm. */
async function expectDemoToLock(lab: Lab, kptpd: string, node: string) {
  const bin = newFolder(lab, 'bin');
  symlinkSync(node, join(bin, 'node'));
  const demo = lab.localhost.start(['env', '-C', bin, `PATH=${bin}`, kptpd, 'demo']);
  expect(await demo.exited, demo.output).toBe(0);
  expect(demo.output).toMatch(/Every hop locked/);
}

async function expectAddonToLoad(packageFolder: string, node: string) {
  const script =
    "import('./dist/transport/sockets/addon.js').then((addon) => console.log(addon.addonFailure() ?? 'loaded'))";
  expect(await run(packageFolder, node, '-e', script)).toBe('loaded\n');
}

describeRequiring('the package', ['addon', 'setpriv'], () => {
  labTest.concurrent(
    'once packed needs no install script, on this Node and on the current LTS',
    async ({ lab, skip, task }) => {
      const context = { skip, task };
      await requireRegistry(context);
      const prefix = newFolder(lab, 'prefix');
      await run(PROJECT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', prefix);
      await install(prefix, '--global', '--ignore-scripts', join(prefix, readdirSync(prefix)[0]));
      const nodePackage = `node-linux-${process.arch}`;
      await install(prefix, '--ignore-scripts', `${nodePackage}@${CURRENT_LTS}`);
      const nodes = [process.execPath, join(prefix, 'node_modules', nodePackage, 'bin/node')];

      const kptpd = join(prefix, 'bin/kptpd');
      for (const node of nodes) await expectAddonToLoad(join(prefix, 'lib/node_modules/kptpd'), node);
      for (const node of nodes) await expectDemoToLock(lab, kptpd, node);
      expect(await run(prefix, kptpd, 'install-service', '--root', lab.path('root'))).toContain('kptpd.service');
    },
  );

  labTest.concurrent('builds itself when installed globally from a git URL', async ({ lab, skip, task }) => {
    const context = { skip, task };
    skipFor(context, existsSync(join(PROJECT, '.git')) ? undefined : 'a git checkout');
    await requireRegistry(context);
    const prefix = newFolder(lab, 'prefix');
    await install(prefix, '--global', `git+file://${PROJECT}`);
    await expectAddonToLoad(join(prefix, 'lib/node_modules/kptpd'), process.execPath);
    await expectDemoToLock(lab, join(prefix, 'bin/kptpd'), process.execPath);
  });
});
