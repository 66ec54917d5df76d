import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

/** Acts as a run inside the hold that leaves its file at the worst moment. */
const LATE_WRITER = `const fs = require('node:fs');
  for (const name of ['rmdir', 'rmdirSync']) {
    const remove = fs[name];
    fs[name] = (folder, ...rest) => {
      if (!fs.existsSync('written') && fs.readdirSync(folder).length === 0)
        for (const path of ['written', folder + '/late']) fs.writeFileSync(path, '');
      return remove(folder, ...rest);
    };
  }`;

test("a hold's folder is removed though a file appears in it meanwhile", async () => {
  const { novaboot, path } = project({ 'late.cjs': LATE_WRITER });
  const parent = scratchFolder();
  const env = { NODE_OPTIONS: '--require ./late.cjs', XDG_RUNTIME_DIR: parent, TMPDIR: parent };
  const { stderr, status } = await novaboot(['/dev/null', '--remote-cmd=cat', '--hold=true'], {
    env,
  });
  expect(status, stderr).toBe(0);
  expect(existsSync(path('written'))).toBe(true);
  expect(stderr).not.toContain('could not clean up');
  expect(readdirSync(parent)).toEqual([]);
});
