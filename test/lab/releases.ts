// Earlier releases, built from the git history. Tests of compatibility put their programs on the
// other end of ours, and let them write the files that ours must open.
import { execFileSync, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../process/installation.ts';
import type { Sandbox } from './sandbox.ts';

const COMMITS = {
  1: '389e62f7cf4dd472f2771aa3db80a599a384bad3',
  2: '06c560f7b2dd30bce27577a7899702f8974e036f',
  3: '07eff751ad722ab23a0e695feda2b52c7605fd37',
};
type Release = keyof typeof COMMITS;
const CACHE = '/var/cache/novaboot-test';
const PTY_FILES = ['package.json', 'lib', `prebuilds/${process.platform}-${process.arch}`];

/** Each program is executable, and also runs as `node PATH`. `root` also holds the sources. */
function programsIn(root: string) {
  const program = (name: string) => join(root, 'dist', `${name}.cjs`);
  return {
    root,
    client: program('novaboot'),
    shell: program('novaboot-shell'),
    adduser: program('adduser-novaboot'),
    power: program('novaboot-power'),
  };
}

function unpack(commit: string, folder: string) {
  const archive = spawnSync('git', ['-C', packageRoot, 'archive', commit], { maxBuffer: Infinity });
  if (archive.status !== 0) {
    throw new Error(
      `cannot get commit ${commit} from the git history; in a shallow clone, run ` +
        `\`git fetch --unshallow\`. git said: ${archive.error ?? archive.stderr}`,
    );
  }
  execFileSync('tar', ['-x', '--no-same-owner', '-C', folder], { input: archive.stdout });
}

/**
 * The build borrows our node_modules, so package.json keeps the libraries of every release.
 * Afterwards only node-pty is needed, since it is not bundled.
 */
function build(folder: string) {
  const [ours, theirs] = [packageRoot, folder].map((root) => join(root, 'node_modules'));
  fs.symlinkSync(ours, theirs);
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder });
  fs.unlinkSync(theirs);
  for (const file of PTY_FILES) {
    fs.cpSync(join(ours, 'node-pty', file), join(theirs, 'node-pty', file), { recursive: true });
  }
  execFileSync('chmod', ['-R', 'a+rX', folder]);
}

/** The paths of a release outside any sandbox. The first call on a machine builds it. */
export function release(number: Release) {
  const root = join(CACHE, `release-${COMMITS[number]}`);
  if (!fs.existsSync(root)) {
    fs.mkdirSync(CACHE, { recursive: true });
    const draft = fs.mkdtempSync(`${root}.draft-`);
    try {
      unpack(COMMITS[number], draft);
      build(draft);
      fs.renameSync(draft, root);
    } catch (error) {
      fs.rmSync(draft, { recursive: true, force: true });
      // Another test file may have built it meanwhile.
      if (!fs.existsSync(root)) throw error;
    }
  }
  return programsIn(root);
}

/**
 * Puts a release into a sandbox, for all its accounts, and returns the paths there:
 * `lab.addBoard(config, { shell: installRelease(1, lab.box).shell })`. May be called again.
 */
export function installRelease(number: Release, box: Sandbox) {
  const root = `/usr/local/lib/novaboot-release-${number}`;
  if (!fs.existsSync(box.path(root)))
    execFileSync('cp', ['-a', release(number).root, box.path(root)]);
  return programsIn(root);
}
