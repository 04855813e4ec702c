// Puts the command and its libraries into one CommonJS file. Node reads that in a fraction of the time that 300
// modules take, and an ES import of a built-in module loads all of it: for node:http, that is 11 MiB on Node 24.
import { writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { build } from 'esbuild';

const FOLDER = 'dist/cli';
const ENTRY = `${FOLDER}/main.js`;
const BUNDLE = 'bundle.cjs';

/** Each module finds its data files and the addon from its own place, as it does unbundled. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.m?js$/ }, async ({ path }) => {
      const url = `new URL(${JSON.stringify(relative(FOLDER, path))}, bundleUrl).href`;
      return { contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', url) };
    });
  },
};

/** yargs measures text with Unicode's tables, which cost 5 MiB. In our help text each character is one column wide. */
const plainStringWidth = {
  name: 'plain-string-width',
  setup(bundler) {
    bundler.onResolve({ filter: /^string-width$/ }, ({ path }) => ({ path, namespace: 'plain' }));
    bundler.onLoad({ filter: /./, namespace: 'plain' }, () => ({ contents: 'export default (text) => text.length;' }));
  },
};

/**
 * Escapes non-ASCII characters, which esbuild leaves in regular expressions. One of them doubles V8's memory for the
 * source.
 */
const asAscii = (source) =>
  source.replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Replaces the compiled entry point by one that loads the bundle. */
export async function bundleCommand() {
  const { outputFiles } = await build({
    entryPoints: [ENTRY],
    outfile: `${FOLDER}/${BUNDLE}`,
    write: false,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20.19',
    supported: { 'dynamic-import': false },
    preserveSymlinks: true,
    // V8 keeps the source in memory. Names stay, so that a stack trace can be read.
    minifyWhitespace: true,
    lineLimit: 120,
    banner: { js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename);` },
    plugins: [keepModuleUrls, plainStringWidth],
  });
  writeFileSync(`${FOLDER}/${BUNDLE}`, asAscii(outputFiles[0].text));
  writeFileSync(
    ENTRY,
    `import { createRequire } from 'node:module';\n\ncreateRequire(import.meta.url)('./${BUNDLE}');\n`,
  );
}
