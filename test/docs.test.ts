import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const UNTRACKED = /^(\.git|node_modules|dist|release|build|prebuilds)$/;

function filesUnder(folder) {
  return readdirSync(join(ROOT, folder), { withFileTypes: true })
    .filter(({ name }) => !UNTRACKED.test(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesUnder(path);
      return entry.isFile() ? [path] : [];
    });
}

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const exists = (path) => existsSync(join(ROOT, path));
const prose = (page) => read(page).replace(/^```[\s\S]*?^```/gm, '');
const PAGES = filesUnder('docs').filter((path) => path.endsWith('.md'));

/** The anchors that GitHub gives a page's headings. */
function anchors(page) {
  return [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(['README.md', ...PAGES])('every relative link in %s leads to a file and a heading', (page) => {
  const links = [...prose(page).matchAll(/\]\((?!\w+:)([^)]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !exists(target) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('every page that a file of the project names exists', () => {
  const missing = filesUnder('').flatMap((file) =>
    (read(file).match(/\bdocs\/[\w-]+\.md/g) ?? []).filter((page) => !exists(page)).map((page) => `${file}: ${page}`),
  );
  expect(missing).toEqual([]);
});

test('the README links to every page', () => {
  expect(PAGES.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});
