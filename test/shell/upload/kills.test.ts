// Stops an installation and a turn's start at each of their changes to the disk, as a kill would,
// and looks at what the next turns show.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import type { ShellConfig } from '../../../shell/account/config.ts';
import { install } from '../../../shell/upload/install.ts';
import { withoutUsersUploads } from '../../../shell/upload/set-aside.ts';
import { partPath } from '../../../shell/upload/receive/stage-folder.ts';
import { showUploadsOf } from '../../../shell/upload/turn.ts';

/** Once it is used up, every change fails, so that no `finally` can tidy up either. */
const life = vi.hoisted(() => ({ changesLeft: Infinity }));

vi.mock('node:fs', async (original) => {
  const real = await original<typeof fs>();
  const mortal = (module, suffix: string) => {
    const names = ['rename', 'link', 'copyFile', 'symlink', 'unlink', 'rm', 'rmdir', 'mkdir'];
    const wrap =
      (change) =>
      (path, ...rest) => {
        const changesNothing = rest[0]?.force
          ? !real.existsSync(path)
          : rest[0]?.recursive && real.existsSync(path);
        if (!changesNothing && life.changesLeft-- <= 0) throw new Error('killed');
        return change(path, ...rest);
      };
    return Object.fromEntries(names.map((name) => [name + suffix, wrap(module[name + suffix])]));
  };
  return {
    ...real,
    ...mortal(real, 'Sync'),
    promises: { ...real.promises, ...mortal(real.promises, '') },
  };
});
// One process needs no lock, and starting flock would take most of the time.
vi.mock('../../../shell/account/flock.ts', () => ({ lockDescriptor: async () => true }));
vi.mock('../../../process/watchdog.ts', () => ({ runIfWeDie: () => () => {} }));
vi.mock('../../../shell/upload/close-tftproot.ts', () => ({ closeTftproot: () => {} }));
vi.mock('../../../shell/upload/tell.ts', () => ({ tell: () => {} }));

const home = fs.mkdtempSync('/dev/shm/novaboot-kills-');
const otherDisk = fs.mkdtempSync(join(tmpdir(), 'novaboot-kills-'));
const tftproot = join(home, 'tftproot');
vi.stubEnv('HOME', home);
afterAll(() => [home, otherDisk].forEach((folder) => fs.rmSync(folder, { recursive: true })));

const callerOf = (name: string) => ({ name, isAdmin: false, from: 'local' });
const configOf = (uploads: string) =>
  ({
    hasPrivateUploads: uploads === 'private',
    unset: new Set(),
    uploadLimitBytes: Infinity,
  }) as ShellConfig;

function write(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), text);
  }
}

async function upload(user: string, uploads: string, files, changesLeft = Infinity) {
  await showUploadsOf(callerOf(user), configOf(uploads), 'console');
  fs.rmSync(partPath(), { recursive: true, force: true });
  write(partPath(), files);
  life.changesLeft = changesLeft;
  await install({ tree: partPath(), caller: callerOf(user), config: configOf(uploads) });
}

function served() {
  const names = (fs.readdirSync(`${tftproot}/`, { recursive: true }) as string[]).filter(
    (name) => !name.startsWith('.novaboot-covered') && fs.statSync(join(tftproot, name)).isFile(),
  );
  return Object.fromEntries(
    names.map((name) => [name, fs.readFileSync(join(tftproot, name), 'utf8')]),
  );
}

async function turnOf(user: string, uploads: string) {
  await showUploadsOf(callerOf(user), configOf(uploads), 'console');
  return served();
}

const COMMON = { kernel: 'common', 'boot/dtb': 'common', modules: 'common' };
const ALICE = { kernel: 'alice', 'modules/a': 'alice' };
const BOB = { 'boot/dtb': 'bob', 'bob/notes': 'bob' };
const NEWER = { kernel: 'newer', 'boot/initrd': 'newer' };
const ALICES_TURN = { 'boot/dtb': 'common', ...ALICE };

for (const disk of ['one file system', 'two file systems']) {
  /** Runs `round` with ever more changes allowed, until it gets through unharmed. */
  const atEachStep = async (round: (changes: number, revive: () => void) => Promise<void>) => {
    let [changes, wasKilled] = [0, true];
    for (; wasKilled; changes++) {
      for (const folder of [home, otherDisk]) fs.rmSync(folder, { recursive: true });
      for (const folder of [home, otherDisk]) fs.mkdirSync(folder);
      if (disk === 'two file systems') fs.symlinkSync(otherDisk, tftproot);
      write(tftproot, COMMON);
      await round(changes, () => {
        wasKilled = life.changesLeft < 0;
        life.changesLeft = Infinity;
      });
    }
    expect(changes).toBeGreaterThan(10);
  };

  test(`a private upload arrives whole or not at all, on ${disk}`, () =>
    atEachStep(async (changes, revive) => {
      await upload('alice', 'private', ALICE);
      await upload('alice', 'private', NEWER, changes).catch(() => {});
      revive();
      expect(await turnOf('bob', 'private')).toEqual(COMMON);
      expect([ALICES_TURN, { ...ALICES_TURN, ...NEWER }]).toContainEqual(
        await turnOf('alice', 'private'),
      );
    }));

  test(`a shared upload arrives whole or not at all, and keeps its owner, on ${disk}`, () =>
    atEachStep(async (changes, revive) => {
      await upload('alice', 'shared', NEWER, changes).catch(() => {});
      revive();
      expect([COMMON, { ...COMMON, ...NEWER }]).toContainEqual(await turnOf('bob', 'shared'));
      expect(Object.values(await turnOf('bob', 'private'))).not.toContain('newer');
    }));

  test(`shared files come back after a health check, on ${disk}`, () =>
    atEachStep(async (changes, revive) => {
      await upload('bob', 'shared', { 'bob/notes': 'bob', 'image/in-the-way': 'bob' });
      life.changesLeft = changes;
      let seen = COMMON;
      await withoutUsersUploads(async () => {
        seen = served() as typeof COMMON;
        fs.writeFileSync(join(tftproot, 'image'), 'health');
      }).catch((error) => expect(error.message).toBe('killed'));
      revive();
      const { image, ...rest } = await turnOf('carol', 'shared');
      const inTheWay = image ? {} : { 'image/in-the-way': 'bob' };
      expect([seen, rest]).toEqual([COMMON, { ...COMMON, 'bob/notes': 'bob', ...inTheWay }]);
      expect(fs.existsSync(join(tftproot, '.novaboot-covered'))).toBe(false);
    }));

  test(`a hand-over and a switch to private lose nothing, on ${disk}`, () =>
    atEachStep(async (changes, revive) => {
      await upload('alice', 'private', ALICE);
      await upload('bob', 'private', BOB);
      await upload('bob', 'shared', { 'more/b': 'bob' });
      life.changesLeft = changes;
      await showUploadsOf(callerOf('alice'), configOf('private'), 'console');
      revive();
      expect(await turnOf('carol', 'private')).toEqual(COMMON);
      expect(await turnOf('alice', 'private')).toEqual(ALICES_TURN);
      expect(await turnOf('bob', 'private')).toEqual({ ...COMMON, ...BOB, 'more/b': 'bob' });
    }));
}
