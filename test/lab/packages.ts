// Our npm package and our wheel, built as for a release and installed for the student.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import type { Lab } from './lab.ts';
import { run, scratchFolder } from './program.ts';

/** It is unpacked by hand, since npm would fetch node-pty. The library needs that only for a pty. */
export async function installPackage(lab: Lab, folder: string) {
  const scratch = scratchFolder();
  const flags = ['--ignore-scripts', `--cache=${scratch}`, `--pack-destination=${scratch}`];
  const packed = await run(['npm', 'pack', '--silent', ...flags], { cwd: packageRoot });
  expect(packed.status, packed.stderr).toBe(0);
  const unpack = 'mkdir -p "$1"; tar -xzC "$1" --strip-components=1';
  const input = readFileSync(join(scratch, packed.stdout.trim().split('\n').at(-1)));
  await lab.box.sh(unpack, [`${folder}/node_modules/novaboot`], { user: 'student', input });
}

/** Makes `pytest` a command, too: Debian calls it pytest-3. */
export async function installWheel(lab: Lab) {
  // Another test's Python may be renaming files in there.
  const filter = (path: string) => !path.endsWith('__pycache__');
  cpSync(join(packageRoot, 'python'), lab.box.path('/tmp/python'), { recursive: true, filter });
  await lab.box.sh(`cd /tmp
    python3 -m pip wheel -q --no-index --no-deps --no-build-isolation ./python
    python3 -m pip install -q --no-index --no-deps --break-system-packages pytest_novaboot-*.whl
    ln -s /usr/bin/pytest-3 /usr/local/bin/pytest`);
}
