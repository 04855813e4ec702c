// The files of the Debian package, each in the place that it is installed to.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const HOME = 'usr/lib/kptpd';
const MAIN = 'dist/daemon/main.js';
const UNIT_FOLDER = 'lib/systemd/system';
const DOCUMENTS = 'usr/share/doc/kptpd';

const read = (path) => readFileSync(path, 'utf8');
const kptpd = (args, SHELL = 'bash') =>
  execFileSync(process.execPath, [MAIN, ...args], { encoding: 'utf8', env: { SHELL, _: 'kptpd', LC_ALL: 'C' } });

/** The one optional library, raw-socket, is left out: the addon does its job. */
function libraryFolders() {
  const { packages } = JSON.parse(read('package-lock.json'));
  return Object.keys(packages).filter((path) => path && !packages[path].dev && !packages[path].optional);
}

function copyright(nodeFolder) {
  const licenceOf = (folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    return file ? read(join(folder, file)) : `Licence: ${JSON.parse(read(join(folder, 'package.json'))).license}\n`;
  };
  const parts = [['kptpd', '.'], ['Node.js', nodeFolder], ...libraryFolders().map((path) => [basename(path), path])];
  return parts.map(([name, folder]) => `==== ${name} ====\n\n${licenceOf(folder)}`).join('\n');
}

function manPage() {
  const asRoff = (text) => text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replace(/^[.']/gm, '\\&$&');
  const commands = [...kptpd(['--help']).matchAll(/^ {2}kptpd ([a-z-]+)/gm)].map(([, name]) => name);
  // The help is laid out for the width of its terminal, and a man page has 80 columns less its margin.
  const narrow = ['--import', 'data:text/javascript,process.stdout.columns=71'];
  const helpOf = (name) => execFileSync(process.execPath, [...narrow, MAIN, name, '--help'], { encoding: 'utf8' });
  const sections = commands
    .filter((name) => name !== 'completion')
    .map((name) => `.SS ${asRoff(name)}\n.nf\n${asRoff(helpOf(name)).trimEnd()}\n.fi`);
  return read('packaging/kptpd.8').replace(/^\.\\" The help.*/m, () => sections.join('\n'));
}

export function layOutPackage(root, { addon, nodeFolder }) {
  const place = (path) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const write = (path, text) => writeFileSync(place(path), text);
  const copy = (from, to, filter) => cpSync(from, place(to), { recursive: true, dereference: true, filter });

  const isRunTimeFile = (path) => !/\.(d\.[cm]?ts|map|md)$|\/(\.[^/]+|tests?|examples?|licen[cs]e[^/]*)$/i.test(path);
  for (const path of ['package.json', 'dist', addon, ...libraryFolders()]) copy(path, join(HOME, path), isRunTimeFile);
  copy(join(nodeFolder, 'bin/node'), `${HOME}/node`);
  write(`${HOME}/${MAIN}`, read(MAIN).replace(/^#!.*\n/, ''));
  write('usr/bin/kptpd', `#!/bin/sh\nexec /${HOME}/node /${HOME}/${MAIN} "$@"\n`);

  // systemd would look for a plain "kptpd" in /usr/local/bin first.
  for (const unit of readdirSync('packaging/systemd').filter((name) => name.endsWith('.service'))) {
    write(
      `${UNIT_FOLDER}/${unit}`,
      read(`packaging/systemd/${unit}`).replace(/^(Exec\w+=)kptpd /gm, '$1/usr/bin/kptpd '),
    );
  }
  copy('packaging/systemd/time-daemons.sh', `${HOME}/time-daemons.sh`);
  copy('packaging/systemd/chrony-socket.conf', `${UNIT_FOLDER}/chrony.service.d/kptpd.conf`);

  write('usr/share/man/man8/kptpd.8', manPage());
  write('usr/share/bash-completion/completions/kptpd', kptpd(['completion']));
  write('usr/share/zsh/vendor-completions/_kptpd', kptpd(['completion'], 'zsh'));
  copy('grafana', 'usr/share/kptpd/grafana', (path) => path !== 'grafana/source');
  for (const path of ['README.md', 'docs', 'packaging/examples']) copy(path, join(DOCUMENTS, basename(path)));
  write(`${DOCUMENTS}/copyright`, copyright(nodeFolder));
}
