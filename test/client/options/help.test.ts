import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { novabootCompletion } from '../../../client/options/completion.ts';
import { dashed } from '../../../client/options/help.ts';
import { novabootManual } from '../../../client/options/manual.ts';
import { OPTIONS } from '../../../client/options/table.ts';
import { packageRoot } from '../../../process/installation.ts';
import { built, run } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const ALL = Object.entries(OPTIONS)
  .flatMap(([name, { aliases = [] }]) => [name, ...aliases].map(dashed))
  .sort();

function optionsIn(text) {
  const found = text.replaceAll('[no-]', '').match(/(?<![\w-])--?[a-zA-Z][\w-]*/g);
  return [...new Set(found)].sort();
}

test('--help lists every option, and -h the common ones', async () => {
  const { output } = project();
  expect(optionsIn(await output(['--help']))).toEqual(ALL);
  const short = await output(['-h']);
  expect(short).toMatch(/BUILD-FOLDER[^]*--run=[^]*--root=[^]*--ssh=/);
  expect(short.split('\n').length).toBeLessThan(25);
});

test("--version prints the package's", async () => {
  const { version } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
  expect(await project().output(['--version'])).toBe(`novaboot ${version}\n`);
});

test('docs/options.md has an entry for every option, and for no other', () => {
  const page = readFileSync(join(packageRoot, 'docs/options.md'), 'utf8');
  expect(optionsIn(page.match(/^- `-.*?: /gm).join())).toEqual(ALL);
});

test('the manual page formats without a warning, and lists every option', async () => {
  const groff = ['groff', '-man', '-ww', '-Tascii', '-P-cbou', '-rHY=0', '-rLL=200n'];
  const { stdout, stderr } = await run(groff, { input: novabootManual() });
  expect(stderr).toBe('');
  expect(optionsIn(stdout)).toEqual(ALL);
});

test.each([
  [['--no-re'], '--no-reset'],
  [['--pulsar-'], '--pulsar-root'],
  [['--dump', 'li'], 'lib linux'],
  [['--kernel', '=', 'lin'], 'linux'],
  [['--build-dir', '='], 'lib'],
  [['--exiton', 'li'], ''],
])('bash completes %j', async (words, expected) => {
  const { folder } = project({ linux: '', 'lib/x': '' });
  const script = `${novabootCompletion()}
    COMP_WORDS=(novaboot "$@"); COMP_CWORD=$#; _novaboot; echo "\${COMPREPLY[@]}"`;
  const { output } = await run(['bash', '-c', script, 'bash', ...words], { cwd: folder });
  expect(output.trim().split(' ').sort().join(' ')).toBe(expected);
});

test('--man shows the page that the package names for npm, with the script syntax', async () => {
  const { man } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
  const pages = man.map((page) => readFileSync(join(packageRoot, page), 'utf8'));
  expect(pages).toEqual([novabootManual(), ...Array(3).fill(expect.stringMatching(/^\.TH /))]);
  const { stdout, status } = await run([built('novaboot'), '--man']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/SCRIPTS[^]*overlay DIR/)]);
});
