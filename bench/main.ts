// Runs every benchmark in this folder, or those that are named: `npm run bench -- cost chain`.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The first two are too long to run unasked, and the last writes a file. */
const ONLY_WHEN_NAMED = ['soak', 'promises', 'record-trace'];

const available = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith('.ts') && file !== 'main.ts')
  .map((file) => file.replace(/\.ts$/, ''));
const named = process.argv.slice(2);
const unknown = named.filter((name) => !available.includes(name));
if (unknown.length > 0) {
  console.error(`There is no benchmark named ${unknown.join(' or ')}. There are: ${available.join(', ')}.`);
  process.exit(1);
}

for (const name of named.length > 0 ? named : available.filter((each) => !ONLY_WHEN_NAMED.includes(each))) {
  console.log(`\n== ${name} ==\n`);
  const file = fileURLToPath(new URL(`${name}.ts`, import.meta.url));
  if (spawnSync(process.execPath, [...process.execArgv, file], { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
