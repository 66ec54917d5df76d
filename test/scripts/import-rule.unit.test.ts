import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { importRule } from '../../scripts/eslint/import-rule.js';
import { project } from '../lab/project.ts';

/** What the rule says of the first of these files, in a project that holds only them. */
function complaints(files: Record<string, string>) {
  const { folder, path } = project(files);
  const [[name, text]] = Object.entries(files);
  const config = {
    files: ['**/*.ts'],
    plugins: { novaboot: { rules: { imports: importRule } } },
    rules: { 'novaboot/imports': 'error' },
  } as Linter.Config;
  return new Linter({ cwd: folder }).verify(text, config, path(name)).map((one) => one.message);
}

test.each([
  ['client/cli/run.ts', '../options/settings.ts'],
  ['client/script/plan.ts', '../options/requests/script.ts'],
  ['client/targets/lab/lab.ts', '../../../shell/protocol.ts'],
  ['shell/main.ts', '../text/failure.ts'],
])('%s may import %s', (file, target) => {
  expect(complaints({ [file]: `import '${target}';` })).toEqual([]);
});

test.each([
  ['text/a.ts', '../process/b.ts', 'only from lower layers'],
  ['client/main.ts', '../units/b.ts', 'only from lower layers'],
  ['client/script/a.ts', '../build/b.ts', 'only from lower layers'],
  ['shell/account/a.ts', '../commands/b.ts', 'only from lower layers'],
  ['client/cli/a.ts', '../../shell/account/b.ts', 'only shell/protocol.ts'],
  ['client/build/a.ts', '../options/table.ts', 'only client/options/requests/'],
  ['shell/novel/a.ts', '../protocol.ts', 'shell/novel/ has no layer'],
])('%s may not import %s', (file, target, complaint) => {
  for (const text of [`import '${target}';`, `import('${target}');`]) {
    expect(complaints({ [file]: text })).toEqual([expect.stringContaining(complaint)]);
  }
});

test('a circle is found, also through a type and a subfolder', () => {
  const files = {
    'text/a.ts': "import './b.ts';",
    'text/b.ts': "import type { C } from './inner/c.ts';",
    'text/inner/d.ts': "import '../a.ts';",
  };
  expect(complaints(files)).toEqual([
    'imports run in a circle in text/: a.ts > b.ts > inner/ > a.ts',
  ]);
});
