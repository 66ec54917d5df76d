// Power and health on an unfriendly server: a real systemd that kills all of a login at its end,
// and root kept out of home folders, as on NFS. The boards are used only through their lab.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, RELAY_CONFIG, SWITCH_UNIT } from '../lab/powered-board.ts';

let server: Container;
beforeAll(async () => {
  server = await Container.bootLabServer();
  // root_squash is simulated: the service loses root's right to open any folder.
  await server.sh(`
    echo KillUserProcesses=yes >>/etc/systemd/logind.conf.d/test.conf
    systemctl restart systemd-logind
    squash=/etc/systemd/system/novaboot-power-off@.service.d; mkdir $squash
    printf '[Service]\\nCapabilityBoundingSet=~CAP_DAC_OVERRIDE CAP_DAC_READ_SEARCH\\n' >$squash/nfs.conf
    systemctl --global enable ${SWITCH_UNIT}
    adduser-novaboot --lab --key .ssh/id_ed25519.pub lab`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

async function labBoard(name: string, config = '') {
  await server.sh(
    'adduser-novaboot --in-lab=lab "$1"; chmod 700 "/home/$1"; install -o "$1" /dev/null "/home/$1/relay"',
    [name],
  );
  const board = new PoweredBoard(server, name);
  board.configure(`${RELAY_CONFIG}tags=${name}\n${config}`);
  return board;
}

const onLab = (command: string) => server.run(['ssh', 'lab@localhost', command]);
const poll = (read) => expect.poll(read, { interval: 200 });
const FAILS_ONCE = `off_cmd='echo off >>~/relay; ! mkdir ~/tried'`;
const UNTIL_GO = 'until [ -e ~/go ]; do sleep 0.1; done';

test('a board that nobody logs in to goes off after each use, though off_cmd fails once', async () => {
  const board = await labBoard('rpi1', FAILS_ONCE);
  expect((await onLab('console --tag=rpi1')).status).toBe(0);
  await board.reaches(board.timer, 'active');
  const uid = (await server.sh('id -u rpi1')).trim();
  expect(await board.property(`user@${uid}.service`, 'ActiveEnterTimestampMonotonic')).toBe('0');

  const startOfDelay = async () =>
    Number(await board.property(board.timer, 'ActiveEnterTimestampMonotonic'));
  const beforeReset = await startOfDelay();
  await server.sh('runuser -u rpi1 -- novaboot-shell -c reset');
  await poll(startOfDelay).toBeGreaterThan(beforeReset);

  await board.reaches('novaboot-power-idle@rpi1.service', 'active');
  const beforeFlock = await startOfDelay();
  const admin = await server.start(['flock', '/home/rpi1', 'sh', '-c', 'echo in; cat']).sees('in');
  await board.reaches('novaboot-power-idle@rpi1.service', 'activating');
  admin.stdin.end();
  await poll(startOfDelay).toBeGreaterThan(beforeFlock);

  await board.setDelay('1s');
  await server.sh('systemctl try-restart "$1"', [board.timer]);
  await poll(() => board.switchings()).toBe('on off off');
  await board.reaches('novaboot-power@rpi1.service', 'inactive');
  expect(await board.property('novaboot-power-idle@rpi1.service')).toBe('inactive');
});

test('a slow off_cmd survives its logout and a kick, and ends before the next on_cmd', async () => {
  const board = await labBoard(
    'rpi2',
    `off_cmd='echo off >>~/relay; ${UNTIL_GO}; echo done >>~/relay'`,
  );
  const user = server.start(['ssh', 'rpi2@localhost', 'off']);
  await poll(() => board.switchings()).toBe('off');
  await board.ssh('kick');
  user.kill();
  await board.loggedOut();
  const next = await board.connect().sees(/Connected|occupied/);
  await server.sh('touch /home/rpi2/go');
  await next.sees('console is up');
  expect(board.switchings()).toBe('off done on');
});

test('the check after a fault survives the logout, and the timer opens the board again', async () => {
  const board = await labBoard(
    'rpi3',
    `console_cmd=false health_cmd='${UNTIL_GO}; [ -e ~/mended ]'`,
  );
  const closure = async () => JSON.parse((await board.ssh('status --json')).stdout).closed;
  expect((await onLab('console --tag=rpi3')).status).toBe(1);
  await new PoweredBoard(server, 'lab').loggedOut();
  await server.sh('touch /home/rpi3/go');
  await poll(closure).toBe('health check failed: health_cmd exited with status 1');

  await server.sh(`
    touch /home/rpi3/mended
    soon=/etc/systemd/system/novaboot-health@rpi3.timer.d; mkdir $soon
    printf '[Timer]\\nOnActiveSec=0\\nRandomizedDelaySec=0\\nAccuracySec=1ms\\n' >$soon/soon.conf
    systemctl enable --now novaboot-health@rpi3.timer`);
  await poll(closure).toBeNull();
  await board.reaches('novaboot-health@rpi3.service', 'inactive');
  await board.reaches(board.timer, 'active');
});

// The crash is simulated: the units forget the boards, whose records are from another boot.
test('a board that a crash left on goes off after the delay, and no other is switched', async () => {
  const names = ['crashed', 'wanted', 'wasoff', 'unswitched'];
  const boards = [];
  for (const name of names) boards.push(await labBoard(name));
  const [crashed, wanted, wasOff, unswitched] = boards;
  await server.sh(
    `for name; do
      [ $name = wasoff ] && state=off || state=on
      runuser -u $name -- sh -ec "cd; mkdir -p .local/state/novaboot .config/systemd/user
        echo $state another-boot >.local/state/novaboot/power"
    done
    ln -s /dev/null /home/unswitched/.config/systemd/user/${SWITCH_UNIT}
    systemctl start --wait $(systemctl show --value -p Wants multi-user.target | grep -o 'novaboot\\S*')`,
    names,
  );
  await crashed.reaches(crashed.timer, 'active');
  await wanted.visit();
  for (const board of [wasOff, unswitched])
    expect(await board.property(board.timer)).toBe('inactive');
  expect(boards.map((board) => board.switchings())).toEqual(['', 'on', '', '']);

  for (const board of [crashed, wanted]) {
    await board.setDelay('1s');
    await server.sh('systemctl try-restart "$1"', [board.timer]);
    await poll(() => board.switchings()).toContain('off');
    await board.reaches(`novaboot-power-off@${board.name}.service`, 'inactive');
  }
  expect(boards.map((board) => board.switchings())).toEqual(['off', 'on off', '', '']);
});

test("check on a lab and on its board finds what keeps the lab's users out", async () => {
  await server.sh(
    'adduser-novaboot --lab --key .ssh/id_ed25519.pub small; adduser-novaboot --in-lab=small pi',
  );
  const board = new PoweredBoard(server, 'pi');
  const check = () => server.run(['ssh', 'small@localhost', 'check']);
  board.configure(`${RELAY_CONFIG}qemu_network=user,tftp=tftproot`);
  const own = await board.ssh('check');
  expect(own.stdout).toMatch(/^ok +lab +small, whose keys open this board$/m);
  expect(own.stdout).not.toMatch(/^(warn|FAIL)/m);
  expect(await check()).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ok +pi /m) });

  await server.sh(`ssh small@localhost close pi new SD card
    printf 'Match Group novaboot\\nMaxSessions 10\\n' >/etc/ssh/sshd_config.d/0-site.conf`);
  expect((await check()).stdout.match(/^warn +\S+ +\S+/gm)).toEqual([
    expect.stringMatching(/sshd +MaxSessions/),
    expect.stringMatching(/pi +closed:/),
  ]);

  board.configure('target_config=--prefix=/rpi/');
  await server.sh('rm /etc/ssh/sshd_config.d/novaboot-lab-small.conf');
  const { status, stdout } = await check();
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /^FAIL +pi +target_config: --prefix=\/rpi\/ does not lead .*--prefix=\/pi\/$/m,
  );
  expect(stdout).toMatch(/^FAIL +pi +lab: .*AuthorizedKeysCommand is none; .*--setup-host$/m);

  await server.sh('rm /etc/sudoers.d/novaboot-lab-small');
  expect((await check()).stdout).toMatch(/^FAIL +pi +cannot run its shell through sudo/m);
  await server.sh('adduser-novaboot --setup-host');
  board.configure('target_config="--prefix=(tftp,192.0.2.1)/pi"');
  expect((await check()).status).toBe(0);
});
