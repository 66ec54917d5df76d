// A course on one server, from the Debian package to the end of term, under real systemd and sshd.
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, RELAY_CONFIG, SWITCH_UNIT } from '../lab/powered-board.ts';

const BOARDS = Array.from({ length: 10 }, (_, index) => `rpi${index + 1}`);
const STUDENTS = Array.from({ length: 100 }, (_, index) => `s${index + 1}@uni.example`);
const [FIRST, SECOND, LAST] = [STUDENTS[0], STUDENTS[1], STUDENTS[99]];

const BOARD_CONFIG = `${RELAY_CONFIG}
tags=ACCOUNT
console_cmd='echo "console is up: $NB_USER on ACCOUNT"; cat'
`;

// root's own key is the teacher's. keeper is the admin of one board.
const PREPARE = `
systemctl --global enable ${SWITCH_UNIT}
echo 'Defaults:lab requiretty' >/etc/sudoers.d/0-site; chmod 440 /etc/sudoers.d/0-site
cat >board.sh
mkdir keys
for user in keeper "$@"; do ssh-keygen -q -t ed25519 -N '' -C '' -f "keys/$user"; done
{
  echo 'Timestamp,Email Address,"Paste your public key, from id_ed25519.pub"'
  for user; do echo "3/2/2031 9:15:07,$user,$(cat "keys/$user.pub")"; done
} >form.csv`;

let server: Container;
beforeAll(async () => {
  server = await Container.boot();
  await server.installDeb();
  await server.sh(PREPARE, STUDENTS, BOARD_CONFIG);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const adduser = (...args) => server.run(['adduser-novaboot', ...args]);
const keyOf = (user) => (user === 'teacher' ? '.ssh/id_ed25519' : `keys/${user}`);
const sshLine = (user, account, command) => [
  'ssh',
  '-i',
  keyOf(user),
  `${account}@localhost`,
  command,
];
const ssh = (user, account, command, input = '') =>
  server.run(sshLine(user, account, command), { input });
const hold = (user, account, command = 'console') =>
  server.start(sshLine(user, account, command)).sees('console is up');
const mayEnter = async (user, account) => (await ssh(user, account, 'help')).status === 0;
const status = async () => JSON.parse((await ssh('teacher', 'lab', 'status --json')).stdout);
const setUp = () =>
  server.sh(`cat /etc/passwd /etc/group /etc/sudoers.d/* /etc/ssh/sshd_config.d/*
    find /etc/novaboot /var/lib/novaboot /home /srv -maxdepth 3 -path '/home/*/*' -o -printf '%p %u %m\\n' |
      grep -v '^/var/lib/novaboot/boards/.*/' | sort`);

async function succeeds(running) {
  const { status, output, stdout } = await running;
  expect(status, output).toBe(0);
  return stdout;
}

async function expectRefusal(args, cause) {
  const before = await setUp();
  const { status, stderr } = await adduser(...args);
  expect(stderr).toMatch(/^adduser-novaboot: .*\n$/);
  expect(stderr).toMatch(cause);
  expect(status).toBe(1);
  expect(await setUp()).toBe(before);
}

test('is set up with one command a board, even all at once, and one for the roster', async () => {
  await succeeds(adduser('--lab', '--key', '.ssh/id_ed25519.pub', '--admin-id=teacher', 'lab'));
  const made = await Promise.all(
    BOARDS.map((board) => adduser('--in-lab=lab', '--config=board.sh', board)),
  );
  expect(made.map(({ status, stderr }) => [status, stderr])).toEqual(BOARDS.map(() => [0, '']));
  const roster = server.read('/root/form.csv');
  expect(await succeeds(ssh('teacher', 'lab', 'import-keys --expires 2999-06-30', roster))).toBe(
    'Keys: 100 added, 0 updated, 0 unchanged\n',
  );
  expect(await server.sh('cat /home/rpi*/.ssh/authorized_keys')).toBe('');
  expect(await server.sh('adduser-novaboot --setup-host')).toContain('nothing to do');
});

test("the lab's keys open each board, with the same name and rights", async () => {
  // An sshd that stops reading at the first match would fail a command that has more to print.
  appendFileSync(server.path('/home/lab/.ssh/authorized_keys'), '# filler\n'.repeat(20_000));
  const consoles = await Promise.all(
    BOARDS.map((board, n) => ssh(STUDENTS[n * 11], board, 'console')),
  );
  BOARDS.forEach((board, n) =>
    expect(consoles[n].output).toContain(`${STUDENTS[n * 11]} on ${board}\n`),
  );
  expect((await ssh(LAST, 'rpi3', 'shell')).stderr).toContain('admins only');
  expect((await ssh('teacher', 'rpi3', 'shell', 'id -un')).stdout).toMatch(/^rpi3$/m);
  expect((await ssh('teacher', 'rpi3', 'list-keys')).stderr).toContain('ssh lab@SERVER list-keys');
});

describe('through the lab', () => {
  test('passes check, and lists its boards', async () => {
    expect(await succeeds(ssh('teacher', 'lab', 'check'))).not.toMatch(
      /^(FAIL|warn)(?!.*no TFTP server)/m,
    );
    expect((await status()).boards.map(({ name }) => name)).toEqual(BOARDS);
  });

  test('ten students get a board each, and the next gets the first that is freed', async () => {
    const holders = await Promise.all(STUDENTS.slice(0, 10).map((user) => hold(user, 'lab')));
    const boardOf = (holder) => /console is up: \S+ on (\w+)/.exec(holder.output)[1];
    expect(holders.map(boardOf).sort()).toEqual(BOARDS.toSorted());
    const waiter = server.start(sshLine(LAST, 'lab', 'console'));
    await expect
      .poll(async () => (await status()).queue, { interval: 500 })
      .toMatchObject([{ user: LAST }]);
    holders[4].stdin.end();
    await waiter.sees(`${LAST} on ${boardOf(holders[4])}\n`);
    for (const holder of [...holders, waiter]) holder.stdin.end();
    await Promise.all([...holders, waiter].map(({ exited }) => exited));
  });

  test("a new lab is fair, and its groups' limits and reservations hold at each board", async () => {
    const [member, other] = STUDENTS;
    const asTeacher = (command, input?) => succeeds(ssh('teacher', 'lab', command, input));
    expect(await server.sh('cat ~lab/.novaboot-shell')).toMatch(/^queue=fair$/m);
    await asTeacher(
      `add-key --group=exam ${member}`,
      await server.sh(`cat "keys/$1.pub"`, [member]),
    );
    await asTeacher('shell', 'echo max_boards_exam=1 >>.novaboot-shell');
    const [, id] = /^Reservation (\w+)/.exec(await asTeacher('reserve rpi1 @exam now +1h'));
    const kept = await server.start(sshLine(other, 'rpi1', 'console')).sees('reserved for @exam');
    const first = await hold(member, 'rpi1');
    const second = await server.start(sshLine(member, 'lab', 'console')).sees('(max_boards)');
    first.stdin.end();
    await second.sees(`${member} on `);
    second.stdin.end();
    await asTeacher(`unreserve ${id}`);
    (await kept.sees(`${other} on rpi1`)).stdin.end();
    await Promise.all([first, second, kept].map(({ exited }) => exited));
    await asTeacher('shell', 'sed -i /^max_boards_exam/d .novaboot-shell');
  });

  test('the client uploads to the board of its tag, which later goes off', async () => {
    const board = new PoweredBoard(server, 'rpi7');
    board.configure(`target_config=\nconsole_cmd='while sleep 0.1; do cat tftproot/zImage; done'`);
    await board.setDelay('1s');
    await server.sh('echo my kernel >zImage; echo load zImage >script');
    const client = ['novaboot', 'script', '--ssh=lab@localhost', '--tag=rpi7'];
    const boot = server.run([...client, '--exiton=my kernel', '--exiton-timeout=60']);
    await succeeds(boot);
    expect((await boot).stderr).toContain('rpi7');
    await expect.poll(() => board.switchings()).toMatch(/on off$/);
  });
});

describe('the boundaries', () => {
  /** The lines of a script that succeed in an admin's real shell. */
  async function allowed(user, account, lines) {
    const script = lines.map(
      (line, n) => `if (${line}) >/dev/null 2>&1 </dev/null; then echo did ${n}; fi`,
    );
    const output = await succeeds(ssh(user, account, 'shell', script.join('\n')));
    return lines.filter((_, n) => output.includes(`did ${n}\n`));
  }
  const sudo = (account) => `sudo -n -u ${account} /usr/bin/novaboot-shell help`;

  beforeAll(() =>
    server.sh(`useradd -m person; adduser-novaboot --key keys/keeper.pub --config board.sh outside
      ssh rpi1@localhost add-key --admin keeper <keys/keeper.pub`),
  );

  test("a board's admin has that board, and nothing of the lab or another board", async () => {
    expect(await Promise.all(['rpi1', 'rpi2', 'lab'].map((to) => mayEnter('keeper', to)))).toEqual([
      true,
      false,
      false,
    ]);
    const own = ['cat .novaboot-shell', 'ls /var/lib/novaboot/boards/rpi1'];
    const others = [
      ...['lab', 'rpi2', 'root'].map(sudo),
      ...['cat /home/lab/.ssh/authorized_keys', 'cat /home/rpi2/.novaboot-shell'],
      ...['ls /var/lib/novaboot/boards/rpi2', 'ls /var/lib/novaboot/labs/lab'],
      ...['/etc/novaboot/labs/lab', '/var/lib/novaboot/labs/lab', '/srv/tftp/rpi2'].map(
        (path) => `test -w ${path}`,
      ),
      ...['flock -n /home/rpi2 true', 'flock -n /run/adduser-novaboot.lock true'],
    ];
    expect(await allowed('keeper', 'rpi1', [...own, ...others])).toEqual(own);
  });

  test("the lab's admin has its boards, and nothing of root or another account", async () => {
    const others = [
      ...['root', 'person', 'outside'].map(sudo),
      'sudo -n -u rpi1 /bin/true',
      'sudo -n -u rpi1 -g root /usr/bin/novaboot-shell help',
      'sudo -n -u rpi1 NODE_OPTIONS=--no-warnings /usr/bin/novaboot-shell help',
      ...['/etc/novaboot/labs/lab', '/var/lib/novaboot/boards'].map((path) => `test -w ${path}`),
    ];
    expect(await allowed('teacher', 'lab', [sudo('rpi1'), ...others])).toEqual([sudo('rpi1')]);
    for (const account of ['outside', 'person', 'root']) {
      expect(await mayEnter('teacher', account)).toBe(false);
    }
    await expectRefusal(['--in-lab=lab', '--join', 'person'], /neither a board nor a lab/);
    await server.sh('usermod -aG sudo outside');
    await expectRefusal(['--in-lab=lab', '--join', 'outside'], /in group sudo/);
    await server.sh('gpasswd -d outside sudo');
  });

  test("sshd reads the lab's keys with the lab's rights, not root's", async () => {
    await server.sh(`cd /home/lab/.ssh; cp authorized_keys /root/private; mv authorized_keys real
      ln -s /root/private authorized_keys`);
    const mayEnterByLink = await mayEnter(FIRST, 'rpi2');
    await server.sh('cd /home/lab/.ssh; mv real authorized_keys');
    expect(mayEnterByLink).toBe(false);
  });

  test.each([
    'shell',
    'add-key --admin eve',
    'import-keys --sync',
    'close rpi1 mine',
    'user teacher admin',
  ])('a student cannot %s', async (command) => {
    expect((await ssh(FIRST, 'lab', command)).stderr).toContain('Command not allowed');
  });
});

describe('boards come and go', () => {
  const SITE = '/etc/ssh/sshd_config.d/0-site.conf';
  const siteKeys = 'AuthorizedKeysCommand /bin/true %u\nAuthorizedKeysCommandUser nobody\n';

  test("a site's own keys command that would win stops a new board, and nothing is left", async () => {
    writeFileSync(server.path(SITE), `Match Group novaboot\n${siteKeys}`);
    await expectRefusal(
      ['--in-lab=lab', 'half'],
      /half was not created: sshd's own .* \/bin\/true/,
    );
  });

  test('a board joins with its own keys, and a keys command that it loses is named', async () => {
    writeFileSync(server.path(SITE), `${siteKeys}Match LocalPort 2222\nBanner none\n`);
    const { status, stderr } = await adduser('--in-lab=lab', '--join', 'outside');
    expect([status, stderr]).toEqual([
      0,
      expect.stringContaining('replace those from /bin/true %u'),
    ]);
    expect(await server.sh('sshd -T -C user=person,lport=22')).toContain(
      'authorizedkeyscommand /bin/true %u\n',
    );
    expect([await mayEnter(FIRST, 'outside'), await mayEnter('keeper', 'outside')]).toEqual([
      true,
      true,
    ]);
  });

  test("a board that leaves is closed to the lab's keys and to its sudo", async () => {
    await succeeds(adduser('--leave', 'outside'));
    expect([await mayEnter(FIRST, 'outside'), await mayEnter('keeper', 'outside')]).toEqual([
      false,
      true,
    ]);
    expect(await server.sh('sudo -l -U lab')).not.toContain('outside');
    expect(await server.sh('stat -c %G:%a /var/lib/novaboot/boards/outside')).toBe('root:700\n');
  });

  test('--setup-host mends the files of a lab, and waits for a slow sshd to read them', async () => {
    await server.sh('rm /etc/sudoers.d/novaboot-lab-* /etc/ssh/sshd_config.d/novaboot-lab-*');
    const stdout = await server.sh(`sshd=$(cat /run/sshd.pid); kill -STOP $sshd
      (sleep 2; kill -CONT $sshd) &
      adduser-novaboot --setup-host
      test /run/sshd.pid -nt /etc/ssh/sshd_config.d/novaboot-lab-lab.conf`);
    expect(stdout).toContain('/etc/sudoers.d/novaboot-lab-lab\n');
    expect(stdout).toContain('/etc/ssh/sshd_config.d/novaboot-lab-lab.conf\n');
  });

  test('a board is removed only when free, goes off, and its data stays for root', async () => {
    const board = new PoweredBoard(server, 'rpi2');
    await board.setDelay('1h');
    await server.sh('systemctl enable --now novaboot-health@rpi2.timer');
    const holder = await hold(FIRST, 'rpi2');
    await expectRefusal(['--remove', 'rpi2'], /someone holds rpi2/);
    await expectRefusal(['--remove', 'lab'], /has boards; first --remove or --leave rpi1 rpi2 /);
    holder.stdin.end();
    await holder.exited;
    expect(await succeeds(adduser('--remove', 'rpi2'))).toContain('/home/rpi2 and /srv/tftp/rpi2');
    expect(board.switchings()).toMatch(/on off$/);
    expect(await server.sh('stat -c "%U %a" /home/rpi2 /srv/tftp/rpi2')).toBe(
      'root 700\nroot 700\n',
    );
    const traces = `getent passwd; sudo -l -U lab; find /etc /var/lib/novaboot; sshd -t
      cat /etc/ssh/sshd_config.d/*; systemctl list-units --all 'novaboot*'`;
    expect(await server.sh(traces)).not.toContain('rpi2');
  });

  test('a board that cannot be switched off stays, until off_cmd is mended', async () => {
    await server.sh('systemctl stop novaboot-power@rpi3');
    const config = server.path('/home/rpi3/.novaboot-shell');
    appendFileSync(config, "off_cmd='exit 3'\n");
    await expectRefusal(['--remove', '--purge', 'rpi3'], /may still be on: off_cmd .*3/);
    appendFileSync(config, "off_cmd='id -un >/tmp/switched'\n");
    await succeeds(adduser('--remove', '--purge', 'rpi3'));
    expect(server.read('/tmp/switched')).toBe('rpi3\n');
    expect(await server.sh('ls /home /srv/tftp')).not.toContain('rpi3');
  });

  test('a board that a process of its own keeps alive stays whole', async () => {
    await server.sh('systemd-run --uid=rpi4 --unit=emulator --service-type=exec sleep infinity');
    await expectRefusal(['--remove', 'rpi4'], /rpi4 was not removed: userdel .* process/);
  });

  test('the name of a board that userdel took is not passed on with its membership', async () => {
    await server.sh('systemctl stop novaboot-power@rpi5; userdel --force --remove rpi5');
    await expectRefusal(['--key=keys/keeper.pub', 'rpi5'], /run adduser-novaboot --remove rpi5/);
    await succeeds(adduser('--remove', 'rpi5'));
    expect(existsSync(server.path('/etc/novaboot/labs/lab/rpi5'))).toBe(false);
  });

  test('an empty lab is removed whole, however long its name', async () => {
    const [name, before] = ['operating-systems-winter-term-31', await setUp()];
    await succeeds(adduser('--lab', '--key=keys/keeper.pub', name));
    await succeeds(adduser(`--in-lab=${name}`, '--join', 'outside'));
    await expectRefusal(['--in-lab=lab', '--join', 'outside'], /first run .* --leave outside/);
    await succeeds(adduser('--leave', 'outside'));
    await succeeds(adduser('--remove', '--purge', name));
    expect(await setUp()).toBe(before);
  });
});

test('on a read-only disk, keys and turns stay true, and check names it', async () => {
  const [one, other] = STUDENTS.slice(2);
  const runOn = (user, command) =>
    server.run(['ssh', '-S', `/tmp/${user}`, 'rpi6@localhost', command], { input: '' });
  for (const user of [one, other]) {
    await server.sh('ssh -fNM -S "/tmp/$1" -i "keys/$1" rpi6@localhost >/dev/null 2>&1', [user]);
  }
  await server.sh('mount --bind -o ro /var/lib/novaboot /var/lib/novaboot');
  onTestFinished(() => server.sh('umount --lazy /var/lib/novaboot'));

  await succeeds(ssh('teacher', 'lab', `remove-key ${one}`));
  expect((await runOn(one, 'console')).stderr).toContain('your key was removed');
  await succeeds(runOn(other, 'console'));
  expect(await succeeds(ssh('teacher', 'lab', 'turns --board=rpi6'))).toContain(other);
  expect((await ssh('teacher', 'lab', 'check rpi6')).stdout).toMatch(/^FAIL +lab .*read-only/m);

  await server.sh('mount --bind -o ro "$1" "$1"', ['/run/novaboot-queues/rpi6']);
  onTestFinished(() => server.sh('umount --lazy /run/novaboot-queues/rpi6'));
  expect(await ssh('teacher', 'lab', `remove-key ${other}`)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/keep their rights on rpi6 \(read-only file system\);/),
  });
});

test('a removal holds on every board at once, and one command ends the course', async () => {
  const open = (user) => Promise.all(['lab', 'rpi1', 'rpi10'].map((to) => mayEnter(user, to)));
  await succeeds(ssh('teacher', 'lab', `remove-key ${FIRST}`));
  expect(await open(FIRST)).toEqual([false, false, false]);
  expect(await open(SECOND)).toEqual([true, true, true]);
  expect(await succeeds(ssh('teacher', 'lab', 'import-keys --sync', 'name,key\n'))).toMatch(
    / 97 removed\n$/,
  );
  expect(await open(SECOND)).toEqual([false, false, false]);
  expect(await open('teacher')).toEqual([true, true, true]);
});

test('a purge names the board that stays on, tells waiters, and leaves no rule of the lab', async () => {
  const holder = await hold('teacher', 'rpi8');
  const wait = (account, command) =>
    server.start(sshLine('teacher', account, command)).sees('your place in the queue');
  const waiters = [await wait('rpi8', 'console'), await wait('lab', 'console --tag=rpi8')];
  expect(await server.sh('apt-get -qy purge novaboot 2>&1')).toContain('rpi8 may still be on');
  expect(await server.sh('find /etc/sudoers.d /etc/ssh -name "*novaboot*"; sshd -t')).toBe('');
  holder.stdin.end();
  for (const waiter of waiters) {
    expect(await waiter.exited).toMatchObject({
      status: 1,
      stderr: 'novaboot-shell: novaboot has been removed from this server; ask an admin\n',
    });
  }
  await holder.exited;
});

test('the next installation opens the boards to the lab again', async () => {
  await server.sh('dpkg -i /tmp/novaboot.deb');
  expect(await mayEnter('teacher', 'rpi9')).toBe(true);
  expect(await succeeds(ssh('teacher', 'lab', 'console --tag=rpi9'))).toContain('teacher on rpi9');
});
