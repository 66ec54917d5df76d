// A server that the first release's package set up, upgraded to ours while a board is held.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, SWITCH_UNIT } from '../lab/powered-board.ts';
import { release } from '../lab/releases.ts';

/** Its scripts/deb needs the build tools, which the cached release lacks. */
async function installRelease1(server: Container) {
  const checkout = mkdtempSync(join(tmpdir(), 'novaboot-release-'));
  try {
    execFileSync('cp', ['-aT', release(1).root, checkout]);
    rmSync(join(checkout, 'node_modules'), { recursive: true });
    symlinkSync(join(packageRoot, 'node_modules'), join(checkout, 'node_modules'));
    await server.installDeb(checkout);
  } finally {
    rmSync(checkout, { recursive: true });
  }
}

let server: Container;
let board: PoweredBoard;
beforeAll(async () => {
  server = await Container.boot();
  await installRelease1(server);
  board = await PoweredBoard.create(server, 'rpi');
  await board.setDelay('1s');
  await server.sh(`systemctl --global enable ${SWITCH_UNIT}
    ssh-keygen -q -t ed25519 -N '' -f alice
    ssh rpi@localhost add-key --expires 2999-06-30 alice <alice.pub
    echo kernel >zImage; rsync zImage rpi@localhost:
    if adduser-novaboot --help | grep -e --in-lab; then exit 1; fi`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const stored = () =>
  server.sh(`getent passwd rpi; cd ~rpi; cat .ssh/authorized_keys .novaboot-shell tftproot/zImage
    ssh rpi@localhost list-keys --json`);
const asAlice = (account) => server.sh('ssh -i alice "$1@localhost" console', [account]);

test('accounts, keys and uploads stay, and a held board goes off when it is left', async () => {
  const before = await stored();
  const holder = await board.hold();
  await server.installDeb();
  expect(await server.sh('dpkg --verify novaboot; find /etc -name "*.dpkg-*"')).toBe('');
  expect(await server.sh('adduser-novaboot --setup-host')).toContain('nothing to do');
  expect(await stored()).toBe(before);

  holder.type('still here\n');
  await holder.sees('still here');
  expect(board.switchings()).toBe('on');
  holder.stdin.end();
  await expect.poll(() => board.switchings()).toBe('on off');
  expect(await asAlice('rpi')).toContain('console is up');
  await expect.poll(() => board.switchings()).toBe('on off on off');
  expect((await board.ssh('check')).stdout).not.toMatch(/^FAIL/m);
});

test('such a board joins a lab, and keeps its own keys and history', async () => {
  await server.sh('adduser-novaboot --lab --key .ssh/id_ed25519.pub lab');
  expect(await server.sh('adduser-novaboot --in-lab=lab --join rpi 2>&1')).toContain(
    'chmod go-rw /home/rpi/.novaboot-shell\n',
  );
  expect(await asAlice('rpi')).toContain('console is up');
  expect(await server.sh('ssh lab@localhost console')).toContain('console is up');
  expect((await board.ssh('history')).stdout).toMatch(/add-key .* of alice/);
});
