import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../../text/user-error.ts';

/** Where node and kptpd are, with every link resolved. */
export interface Installation {
  readonly node: string;
  readonly main: string;
  /** The files and folders that the daemon loads its code from. */
  readonly codePaths: readonly string[];
}

/** Root runs this script, so it is copied out of a package that a user may own. */
export const TIME_DAEMONS_SCRIPT = '/usr/local/lib/kptpd/time-daemons.sh';

/** The units' sandbox hides these, and that is where nvm, npx and checkouts usually are. */
const HIDDEN = /^\/(home|root|run\/user|tmp|var\/(tmp|home|roothome))\//;

export function findInstallation(packageFolder: string, nodePath: string = process.execPath): Installation {
  const node = realpathSync(nodePath);
  const folder = realpathSync(packageFolder);
  // Dependencies lie in the package's own node_modules, or anywhere up to the outermost one that holds it.
  const tree = /^.*?\/node_modules(?=\/)/.exec(folder)?.[0] ?? folder;
  const ownModules = join(folder, 'node_modules');
  const modules = existsSync(ownModules) ? realpathSync(ownModules) : ownModules;
  const codePaths = modules.startsWith(`${tree}/`) ? [node, tree] : [node, tree, modules];
  return { node, main: join(folder, 'dist/daemon/main.js'), codePaths };
}

/** Makes a shipped unit, which calls plain `kptpd`, call this installation whatever the service's PATH is. */
export function tailorUnit(unit: string, { node, main, codePaths }: Installation): string {
  const binds = codePaths.filter((path) => HIDDEN.test(path)).map((path) => `BindReadOnlyPaths=${quote(path)}\n`);
  const tailored = unit
    .replace(/^(Exec\w+=)kptpd /gm, (_, setting) => `${setting}${quote(node)} ${quote(main)} `)
    .replace('/usr/lib/kptpd/time-daemons.sh', TIME_DAEMONS_SCRIPT)
    .replace(/^ProtectHome=.*\n/m, (line) => line + binds.join(''));
  return `# Written by "kptpd install-service", which replaces it. Make changes with "systemctl edit".\n${tailored}`;
}

function quote(path: string): string {
  if (/["'\\$:\p{Cc}]/u.test(path)) {
    throw new UserError(
      `a systemd unit cannot name ${path}. Install it under a path without quotes, backslashes, "$" or ":".`,
    );
  }
  const escaped = path.replaceAll('%', '%%');
  return /[\s;]/.test(path) ? `"${escaped}"` : escaped;
}
