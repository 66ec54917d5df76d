import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { documentedSettings } from '../../packaging/manuals.ts';
import { packageRoot } from '../../process/installation.ts';
import { VARIABLES } from '../../shell/account/config.ts';

const read = (page: string) =>
  readFileSync(join(packageRoot, page), 'utf8').replace(/^```.*?^```$/gms, '');
const docs = readdirSync(join(packageRoot, 'docs')).map((name) => `docs/${name}`);
const anchorsOf = (page: string) =>
  read(page)
    .match(/(?<=^#+ ).*/gm)
    .map((title) =>
      title
        .toLowerCase()
        .replaceAll(' ', '-')
        .replace(/[^\w-]/g, ''),
    );

test('each link leads to a page and a heading, and none leaves the installed manual', () => {
  const dead = [...docs, 'README.md', 'CHANGELOG.md', 'CONTRIBUTING.md'].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        const isThere = docs.includes(page)
          ? docs.includes(target)
          : existsSync(join(packageRoot, target));
        return isThere && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
      },
    ),
  );
  expect(dead).toEqual([]);
});

test('the README leads to every page', () => {
  expect(docs.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('docs/settings.md has every setting, and no other', () => {
  const names = documentedSettings(read('docs/settings.md')).map(([name]) => name);
  expect(names.filter((name) => !/[A-Z]/.test(name)).sort()).toEqual(VARIABLES.toSorted());
});
