// A server with accounts of the third release and of the sh novaboot, upgraded while a board is held.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, SWITCH_UNIT } from '../lab/powered-board.ts';
import { release } from '../lab/releases.ts';

/** Its scripts/deb needs the build tools, which the cached release lacks. */
async function installRelease3(server: Container) {
  const checkout = mkdtempSync(join(tmpdir(), 'novaboot-release-'));
  try {
    execFileSync('cp', ['-aT', release(3).root, checkout]);
    rmSync(join(checkout, 'node_modules'), { recursive: true });
    symlinkSync(join(packageRoot, 'node_modules'), join(checkout, 'node_modules'));
    await server.installDeb(checkout);
  } finally {
    rmSync(checkout, { recursive: true });
  }
}

/** As the sh novaboot leaves one: open to all, with neither setting. Its shell is a stand-in. */
const SH_ACCOUNT = `
mkdir /opt/sh; cat >/opt/sh/novaboot-shell; chmod 755 /opt/sh/novaboot-shell
useradd -m -K HOME_MODE=0755 -g novaboot -p '*' -s /opt/sh/novaboot-shell old
install -d -o old /srv/tftp/old; cd ~old; ln -s /srv/tftp/old tftproot; mkdir .ssh
{ echo "command=\\"user admin admin\\" $(cat /root/.ssh/id_ed25519.pub)"
  for user in alice bob; do echo "command=\\"user $user\\" $(cat /root/$user.pub)"; done
} >.ssh/authorized_keys
echo 'console_cmd=cat reset_cmd=true; id -u >>/tmp/ran-as' >.novaboot-shell; chown -Rh old: .
install -m 666 /dev/null /tmp/ran-as`;

const AS = `as() { user=$1; shift; ssh -i $user -o IdentitiesOnly=yes "$@"; }
send() { echo "$4" >$3; rsync -e "ssh -i $1 -o IdentitiesOnly=yes" $3 $2@localhost:; }
`;

let server: Container;
let board: PoweredBoard;
let upgrade: string;
const sh = (script: string, ...args: string[]) => server.sh(AS + script, args);

beforeAll(async () => {
  server = await Container.boot();
  await installRelease3(server);
  await sh(`for user in alice bob; do ssh-keygen -q -t ed25519 -N '' -f $user; done
    systemctl --global enable ${SWITCH_UNIT}; useradd -r tftp
    printf 'TFTP_USERNAME="tftp"\\nTFTP_DIRECTORY="/srv/tftp"\\n' >/etc/default/tftpd-hpa`);
  await server.sh(SH_ACCOUNT, [], readFileSync(join(packageRoot, 'test/lab/old-shell.sh')));
  await sh('send alice old initrd of-everyone');
  board = await PoweredBoard.create(server, 'rpi');
  await board.setDelay('1s');
  await PoweredBoard.create(server, 'idle', 'on_cmd= off_cmd=');
  await PoweredBoard.create(
    server,
    'unset',
    'on_cmd= off_cmd= reset_cmd= uploads= handover= connect_gdb=gdb',
  );
  await sh(`for board in rpi idle unset; do
      ssh $board@localhost add-key --expires 2999-06-30 alice <alice.pub
      ssh $board@localhost add-key bob <bob.pub
      echo common >zImage; rsync zImage $board@localhost:
      send bob $board notes of-bob
      [ $board = rpi ] || echo typed-by-alice | as alice $board@localhost console
      send alice $board kernel of-alice; send alice $board novaboot-root.img shadow
    done`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const stored = () =>
  sh(`for board in rpi idle unset; do
      getent passwd $board; cat /home/$board/.ssh/authorized_keys /home/$board/.novaboot-shell
      for view in list-keys 'list-files --everyone'; do ssh $board@localhost $view --json; done
    done
    for board in idle unset; do
      as alice $board@localhost log --raw; ssh $board@localhost history --json
    done
    cd ~old; cat .ssh/authorized_keys .novaboot-shell tftproot/initrd`);
const asAlice = (account) => sh('as alice "$1@localhost" console', account);
const served = (account: string) => sh('cd /srv/tftp/$1; grep -rH . * | sort | xargs', account);

test('keys, uploads and logs stay, and a held board goes off when it is left', async () => {
  const before = await stored();
  expect(before).toMatch(/novaboot-root.img[^]*typed-by-alice[^]*of-everyone/);
  const holder = await board.hold();
  await sh('usermod -s /usr/bin/novaboot-shell old');
  upgrade = await server.installDeb();
  expect(await server.sh('dpkg --verify novaboot; find /etc -name "*.dpkg-*"')).toBe('');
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

test('the package and --setup-host name the accounts that change, and never as root', async () => {
  for (const output of [upgrade, await sh('adduser-novaboot --setup-host')]) {
    expect(output.match(/^\w+: .*(?=; set \w+=\w+ to agree)/gm)).toEqual([
      "old: each user's uploads are private",
      'old: the board is reset between users',
      "unset: each user's uploads are private",
      'unset: nothing can reset the board, so it refuses all but its last user',
    ]);
    expect(output).toMatch(/^unset: only admins get connect_gdb, since/m);
  }
  expect(await sh('sort -u /tmp/ran-as')).toBe(await sh('id -u old'));
  expect(server.read('/usr/share/doc/novaboot/CHANGELOG.md')).toContain('2.0.0');
});

test('what was shared stays for everyone, and nothing else is in sight', async () => {
  expect(await served('idle')).toBe('zImage:common\n');
  expect(await served('unset')).toBe('kernel:of-alice notes:of-bob zImage:common\n');
  const read = `for file in /srv/tftp/*/zImage /srv/tftp/old/initrd /home/*/.novaboot-shell; do
    runuser -u $1 -- test ! -r $file || echo $file; done | xargs`;
  expect(await sh(read, 'nobody')).toBe('\n');
  expect(await sh(read, 'idle')).toBe('/srv/tftp/idle/zImage /home/idle/.novaboot-shell\n');
  expect((await sh(read, 'tftp')).match(/\S+/g)).toHaveLength(4);

  await sh('send bob old initrd of-bob; send bob unset kernel newer');
  expect(await served('old')).toBe('initrd:of-everyone\n');
  const alice = server.start(['ssh', '-i', 'alice', 'idle@localhost', 'console']);
  await alice.sees('Connected');
  expect(await served('idle')).toBe('kernel:of-alice zImage:common\n');
  alice.stdin.end();
  const own = '/home/unset/.local/state/novaboot/uploads/users';
  expect(await sh(`cat ${own}/*/files/* /srv/tftp/unset/kernel`)).toBe('shadow\nnewer\nof-alice\n');
});

test('such a board joins a lab, and keeps its own keys and history', async () => {
  await sh(`adduser-novaboot --lab --key .ssh/id_ed25519.pub lab; chmod 644 ~rpi/.novaboot-shell
    adduser-novaboot --in-lab=lab --join rpi`);
  expect(await sh('stat -c %a ~rpi/.novaboot-shell')).toBe('600\n');
  expect(await asAlice('rpi')).toContain('console is up');
  expect(await server.sh('ssh lab@localhost console')).toContain('console is up');
  expect((await board.ssh('history')).stdout).toMatch(/add-key .* of alice/);
});
