// The manual's first board, word for word, and a second beside it. Each board is a shell in a network
// namespace, behind a pty and a veth. The package, systemd, dnsmasq, picocom and nbdkit are real.
import { copyFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { byteFrames, messageFrame } from '../../text/frames.ts';
import { Container, FIRST_BOOT_MS, STAND_IN } from '../lab/container.ts';
import { recipe } from '../lab/recipes.ts';

/** A reset starts it anew: it takes a lease, loads a kernel as a bootloader would, and is a shell. */
const FIRMWARE = `#!/bin/sh
echo 'U-Boot 2023.01 (simulated)'
ip address flush dev eth0
busybox udhcpc -fqn -t 30 -T 1 -i eth0 -s /usr/local/bin/lease >/dev/null 2>&1
server=$(ip route | awk '/^default/ { print $3 }')
echo "loaded $(curl -s tftp://$server/kernel)."
exec env server=$server PS1= sh`;

const HARDWARE = `
cd /usr/local/bin
cat >firmware
printf '#!/bin/sh\n[ $1 != bound ] || { ip address add $ip/$mask dev eth0; ip route add default via $siaddr; }' >lease
printf '#!/bin/sh\ncase $1 in *_1=0) echo >/run/reset-$USER; read -r _ </run/was-reset-$USER ;; esac' >usbrelay
printf '#!/bin/sh\nwhile :; do setsid firmware <>/run/$1 >&0 2>&0 & read -r _ </run/reset-$1; kill -KILL $! -$!; wait; echo >/run/was-reset-$1; done' >board
chmod 755 *
n=0
for board in rpi beagle; do
  ip netns add $board; ip link add eth$((n + 1)) type veth peer name eth0 netns $board
  ip -n $board link set eth0 up
  mkfifo -m 666 /run/reset-$board /run/was-reset-$board
  systemd-run -q socat pty,rawer,ignoreeof,link=/dev/ttyUSB$n pty,rawer,ignoreeof,link=/run/$board
  until [ -e /run/$board ]; do sleep 0.1; done
  systemd-run -q nsenter --net=/run/netns/$board board $board
  n=1
done`;

const forBeagle = (text: string) =>
  text.replaceAll('rpi', 'beagle').replace('eth1', 'eth2').replace('USB0', 'USB1');

let server: Container;
beforeAll(async () => {
  server = await Container.boot();
  copyFileSync('/usr/bin/picocom', server.path('/usr/local/bin/picocom'));
  await server.sh(HARDWARE, [], FIRMWARE);
  copyFileSync(await server.buildDeb(), server.path('/root/novaboot_1_all.deb'));
  await server.sh(
    `${STAND_IN}; dpkg -s nodejs >/dev/null 2>&1 || stand_in nodejs 20.0
    cp .ssh/id_ed25519.pub .; sysctl net.ipv4.ip_forward=1`,
  );

  const commands = recipe('--admin-id teacher', '', 'admin.md');
  const config = recipe("reset_cmd='usbrelay", '', 'admin.md');
  await server.sh(commands + forBeagle(commands.trim().split('\n').at(-1)));
  for (const [index, board] of ['rpi', 'beagle'].entries()) {
    const own = `target_config=--prefix=/\nroot_server=10.23.${index + 1}.1\n`;
    await server.sh(
      `cat >>/home/$1/.novaboot-shell; chown $1 /dev/ttyUSB${index}
      for user in alice bob; do
        [ -e $user ] || ssh-keygen -q -t ed25519 -N '' -f $user
        ssh $1@localhost add-key $user <$user.pub
      done`,
      [board],
      (index === 0 ? config : forBeagle(config)) + own,
    );
  }
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const as = (user: string) => ['ssh', '-F', 'none', '-i', user, '-o', 'IdentitiesOnly=yes'];

/** Boots the user's kernel, with the user's root served, and stays. */
async function boot(user: string, board: string) {
  const ssh = [...as(user), '-S', `/tmp/${user}-${board}`];
  const session = server.start([...ssh, '-M', `${board}@localhost`, 'session --open']);
  await session.sees('Connected');
  for (const file of ['kernel', 'novaboot-root.img']) {
    writeFileSync(
      server.path(`/root/${file}`),
      `${file}-of-${user}`.padEnd(file === 'kernel' ? 0 : 512),
    );
  }
  await server.sh('rsync -e "$1" --rsync-path=stage kernel novaboot-root.img "$2@localhost:"', [
    ssh.join(' '),
    board,
  ]);
  for (const request of [
    { type: 'install' },
    { type: 'root', uploaded: ['root'] },
    { type: 'reset' },
  ])
    session.type(messageFrame(request));
  // Frames may cut a line anywhere.
  const shown = () => session.stdout.replace(/B\0\0[^][^]/g, '');
  // A hand-over may reset twice. Only the last start answers this, once it has its lease.
  await session.sees(/("type":"done"[^]*){3}/);
  session.type(byteFrames(Buffer.from('echo up-$((6 * 7))\n')));
  await expect.poll(shown).toContain('up-42');
  expect(shown()).toContain(`loaded kernel-of-${user}.`);
  const [url] = /nbd:\/\/[\d.:]+\/\w+/.exec(session.stdout);
  return { session, url, shown };
}

const onBoard = (board: string, script: string) =>
  server.sh('nsenter --net=/run/netns/$1 sh -c "$2" 2>&1 || true', [board, script]);
const asAccount = (account: string, script: string) =>
  server.sh('runuser -u $1 -- sh -c "$2" 2>&1 || true', [account, script]);

test('check finds each board served alone', async () => {
  const { stdout } = await server.run(['ssh', 'beagle@localhost', 'check']);
  expect(stdout).toMatch(/^ok +tftp +10.23.2.1 on eth2, for this board alone$/m);
  expect(stdout).not.toMatch(/^FAIL/m);
});

test("neither user gets a byte of the other's", async () => {
  const alice = await boot('alice', 'rpi');
  const bob = await boot('bob', 'beagle');
  expect(await onBoard('rpi', `nbdcopy ${alice.url} -`)).toContain('root.img-of-alice');
  expect(await onBoard('rpi', 'curl -s tftp://10.23.1.1/novaboot-root.img')).toBe('');
  const exports = alice.url.replace(/\w+$/, '');
  const secret = alice.url.slice(exports.length);
  expect(await onBoard('rpi', `nbdinfo --list ${exports}; nbdcopy ${exports} -`)).not.toMatch(
    new RegExp(`of-alice|${secret}`),
  );

  const asked = ['1.1/kernel', '2.1/../../rpi/tftproot/kernel', '2.1//home/rpi/tftproot/kernel'];
  const tries = `
    for file in ${asked.join(' ')}; do curl -s -m 1 --path-as-is tftp://10.23.$file & done
    curl -s -m 1 tftp://127.0.0.1/kernel & timeout 1 nbdcopy ${alice.url} -; wait`;
  const linkLocal = /fe80[\w:]+/.exec(await server.sh('ip -6 address show dev eth1'))?.[0];
  const locally = `${tries}; curl -s -m 1 "tftp://[${linkLocal}%25eth1]/kernel"
    grep -rs of-alice /home /srv /var/lib/novaboot /var/tmp /tmp /dev/shm; cat /home/rpi/tftproot/kernel`;
  const loot = await Promise.all([
    onBoard('beagle', tries),
    asAccount('beagle', locally),
    asAccount('nobody', locally),
  ]);
  expect(loot.join()).not.toMatch(/(kernel|img)-of-alice/);
  expect(await asAccount('nobody', 'ps -eww -o args')).not.toContain(secret);

  // Bob comes to the board that alice has left, and asks for what she had.
  alice.session.type(byteFrames(Buffer.from('mine=shell-of-alice; echo "<$mine>"\n')));
  // Unlike a UART, the pty keeps what nobody has read through a reset.
  await expect.poll(alice.shown).toContain('<shell-of-alice>');
  for (const { session } of [alice, bob]) {
    session.type(messageFrame({ type: 'exit', status: 0, hasWatched: true }));
    await session.sees('noted');
    session.stdin.end();
    await session.exited;
  }
  expect(await onBoard('rpi', tries)).not.toContain('of-alice');
  const next = await boot('bob', 'rpi');
  next.session.type(byteFrames(Buffer.from('echo "<$mine>"\n')));
  await expect.poll(next.shown).toContain('<>');
  const seen = [next.shown(), bob.shown()];
  for (const command of ['log alice', 'log', 'watch', 'turns', 'list-files', 'status']) {
    seen.push((await server.run([...as('bob'), 'rpi@localhost', command], { input: '' })).output);
  }
  expect(seen.join()).not.toMatch(new RegExp(`of-alice|${secret}`));
  next.session.stdin.end();
  await next.session.exited;
});

test('the fast way needs no setting, and is shut to others even if they know its secret', async () => {
  await server.sh('echo root_server= >>/home/rpi/.novaboot-shell');
  // Bob has had the board last. Anyone else's turn would reset it, and take its address for a while.
  const ssh = [...as('bob'), '-S', '/tmp/bob-data', 'rpi@localhost'];
  const holder = await server.start([...ssh.toSpliced(-1, 0, '-M'), 'console']).sees('Connected');
  const channel = await server.start([...ssh, 'connect --network'], { input: '' }).sees('}');
  const { host, port, secret } = JSON.parse(/\{.*\}/.exec(channel.stdout)[0]);
  const send = (text: string) =>
    `printf '${secret}\\n${text}' | socat - TCP:${host}:${port},connect-timeout=2`;
  expect(await onBoard('beagle', send('of-beagle'))).toMatch(/refused|unreachable|timed out/);
  expect(await asAccount('nobody', send('of-nobody'))).toMatch(/refused|unreachable|timed out/);
  await onBoard('rpi', send('of-rpi'));
  expect((await channel.exited).stdout.match(/of-\w+/g)).toEqual([
    expect.stringMatching(/^of-rpi/),
  ]);
  holder.kill();
});

test.each([
  ['--netif=eth9', 'there is no interface eth9'],
  ['--netif=eth1', 'eth1 is that of rpi'],
  ['--netif=lo', 'lo has the address 127.0.0.1'],
])('%s is refused, and leaves no account', async (flag, cause) => {
  const { status, stderr } = await server.run([
    'adduser-novaboot',
    '--key=alice.pub',
    flag,
    'third',
  ]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
  expect(await server.sh('ls /home; ls -d /etc/systemd/system/novaboot*')).not.toContain('third');
});

test('a board moves to another interface, and its network goes with the account', async () => {
  await server.sh(`ip link add eth3 type veth peer name other
    adduser-novaboot --set-netif eth3 beagle`);
  const state = () => server.sh('ip -4 -oneline address; nft list tables');
  expect((await state()).match(/eth\d(?= +inet 10.23.2.1)/g)).toEqual(['eth3']);
  await server.sh('adduser-novaboot --remove beagle');
  expect(await state()).not.toMatch(/10.23.2|beagle/);
  expect(await server.sh('find /etc/systemd -name "*beagle*"')).toBe('');
});
