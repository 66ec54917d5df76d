import { beforeAll, describe, expect, test } from 'vitest';
import { type Board, useLab, withoutTurnLine } from '../../../lab/lab.ts';

const lab = useLab();
/** The board says "booted" when it is reset. */
const CONFIG = `
console_cmd='[ -p line ] || mkfifo line; cat <>line' handover=keep
reset_cmd='until [ -p line ]; do sleep 0.02; done; echo "booted $(cat tftproot/kernel)" >line'
`;
const command = (board: string, ...args: string[]) => [
  'novaboot',
  'script',
  `--ssh=${board}`,
  ...args,
];
const boot = (board: Board, ...args: string[]) =>
  lab.run(command(board.as('alice'), '--exiton=booted', ...args));
const leftovers = async () => [
  ...(await lab.processesOf('student')),
  ...(await lab.box.sh('find /tmp /run -name "novaboot-*"')).split('\n').filter(Boolean),
];

beforeAll(async () => {
  await lab.write('/home/student/script', 'load kernel a=1\n');
  await lab.write('/home/student/kernel', 'one');
  await lab.write('/home/student/large', 'x'.repeat(1 << 20));
});

test("uploads, with the server's options in the place of --ssh and /ACCOUNT/ as the prefix", async () => {
  const board = await lab.addBoard(
    `${CONFIG} target_config='--grub2\n--grub2-prolog=from server\n--grub-preamble=from server'`,
  );
  const args = [
    '--grub-preamble=overridden',
    `--ssh=${board.as('alice')}`,
    '--grub2-prolog=from user',
  ];
  const { stdout, status } = await lab.run(['novaboot', 'script', ...args, '--exiton=booted one']);
  expect([stdout, status]).toEqual([
    expect.stringMatching(/^novaboot-shell: Connected\r?\nbooted one/),
    0,
  ]);
  expect(board.uploaded('alice', 'boot/grub/grub.cfg')).toMatch(
    new RegExp(
      `^from server\nmenuentry script {\n *from user\n +multiboot /${board.name}/kernel a=1\n}`,
    ),
  );
});

test('a rebuilt kernel with the same size and time stamp is uploaded, under any name', async () => {
  const board = await lab.addBoard(CONFIG);
  const cwd = '/home/student/build folder';
  const names = ['kernel', '-rf', 'a:b', '$(x);*'];
  await lab.write(`${cwd}/script`, names.map((name) => `load ${name}\n`).join(''));
  for (const content of ['old', 'new']) {
    await lab.box.sh(
      `for f; do printf ${content} >"./$f"; touch -d 2020-01-01 "./$f"; done`,
      names,
      { user: 'student', cwd },
    );
    await lab.run(command(board.as('alice'), '--rsync-flags=-t', '--exiton=booted'), { cwd });
    expect(names.map((name) => board.uploaded('alice', name))).toEqual(names.map(() => content));
  }
});

test('a long upload shows a bar on a terminal', async () => {
  const board = await lab.addBoard(CONFIG);
  const slowly = ['--exiton=booted', '--kernel=large', '--rsync-flags=--bwlimit=200'];
  const attended = await lab.startOnTerminal(command(board.as('alice'), ...slowly));
  const { stdout } = await attended.exited;
  expect(stdout).toMatch(/upload to \S+ \[[#-]+\] \d+% of 1 MiB, /);
  expect(stdout).toMatch(/novaboot: upload to \S+: 1 MiB in /);
});

test('builds before it queues, and touches nothing until its turn', async () => {
  const board = await lab.addBoard(CONFIG);
  await lab.write('/home/student/slow', 'run mkfifo gate; echo building; cat gate\nload kernel\n');
  const client = await lab
    .start(['novaboot', 'slow', '--ssh', board.as('bob'), '--exiton=booted'])
    .sees('building');
  const alice = await board.hold('alice');
  await lab.box.sh('echo >gate', [], { user: 'student' });
  await client.sees(/Target is occupied by:\nPID.*\n\d+ +alice.*\n.*queue: 1/);
  expect(board.has('tftproot/kernel')).toBe(false);
  alice.kill();
  expect((await client.exited).status).toBe(0);
});

test('--on, --off and --gen-only never open the console', async () => {
  const board = await lab.addBoard(
    `${CONFIG} on_cmd='echo on >>power' off_cmd='echo off >>power' target_config=--grub`,
  );
  for (const option of ['--off', '--on', '--gen-only']) {
    expect((await lab.run(command(board.as('alice'), option))).status).toBe(0);
  }
  expect([board.read('power'), board.has('line')]).toEqual(['off\non\n', false]);
  expect(lab.read('/home/student/menu.lst')).toContain(`kernel /${board.name}/kernel a=1`);
});

test('the reset waits for a slow power-on', async () => {
  const board = await lab.addBoard(
    `console_cmd=cat reset_cmd='echo reset >>events'
    on_cmd='echo powering; until [ -e go ]; do sleep 0.02; done; echo on >>events'`,
  );
  const client = lab.start([
    'novaboot',
    '/dev/null',
    '--no-interaction',
    '--ssh',
    board.as('alice'),
  ]);
  await client.sees('powering');
  // The holder's shell answers this, so it has also read what the client has asked for by now.
  expect((await board.run('bob', 'status')).stdout).toContain('alice');
  await board.write('go', '');
  expect((await client.exited).status).toBe(0);
  expect(board.read('events')).toBe('on\nreset\n');
});

test('the reset comes once, after the upload, and not at all if the upload fails', async () => {
  const board = await lab.addBoard(`console_cmd=cat reset_cmd='cat tftproot/kernel >>events'`);
  expect((await lab.run(command(board.as('alice')))).status).toBe(0);
  expect((await lab.run(command(board.as('alice'), '--rsync-flags=--inplace'))).status).toBe(4);
  await board.expectNoProcessLeft();
  expect(board.read('events')).toBe('one');
});

test('a waiter uploads while it waits, and then costs the server one shell', async () => {
  const board = await lab.addBoard(CONFIG);
  const shells = async () =>
    (await lab.processesOf(board.name)).filter((line) => line.includes('novaboot-shell -c'));
  const alice = await board.hold('alice');
  // rsync's statistics show that the upload is over.
  const bob = await lab
    .start(command(board.as('bob'), '--exiton=booted one', '--rsync-flags=--stats'))
    .sees('total size is 3');
  await expect.poll(shells).toHaveLength(2);
  expect(board.has('tftproot/kernel')).toBe(false);
  alice.kill();
  expect((await bob.exited).status).toBe(0);
  expect(bob.output.match(/total size/g)).toHaveLength(1);
});

test('a slow upload is not idleness', async () => {
  const board = await lab.addBoard(`${CONFIG} idle_timeout=4`);
  await lab.box.sh('head -c 600k /dev/urandom >big', [], { user: 'student' });
  await lab.write('/home/student/slowly', 'load kernel\nload big\n');
  const args = [
    'slowly',
    '--ssh',
    board.as('alice'),
    '--exiton=booted',
    '--rsync-flags=--bwlimit=100',
  ];
  const alice = await lab.start(['novaboot', ...args]).sees('Connected');
  await board.queue('bob');
  expect((await alice.exited).status).toBe(0);
});

test('a client that leaves behind input which the console does not take frees the board', async () => {
  const board = await lab.addBoard(
    `console_cmd='echo deaf; sleep 1000' handover=keep reset_cmd=true`,
  );
  const flood = ['sh', '-c', 'exec novaboot script --ssh "$0" </dev/zero', board.as('alice')];
  const alice = await lab.start(flood).sees('deaf');
  const bob = await board.queue('bob');
  alice.kill();
  await bob.sees('Connected');
});

test('a reset that has begun is finished before the next turn', async () => {
  const board = await lab.addBoard(`
    console_cmd='echo $NB_USER >>events; echo ready; cat' target_config=--remote-expect=ready
    reset_cmd='echo pressed; echo pressed >>events; read x <gate; echo released >>events'
    handover=keep`);
  await board.sh('mkfifo gate');
  const alice = await lab.start(command(board.as('alice'))).sees('pressed');
  alice.kill();
  await board.queue('bob');
  await board.sh('echo >gate');
  await expect.poll(() => board.read('events')).toBe('alice\npressed\nreleased\nbob\n');
});

test('a notice goes to stderr, and does not split a pattern', async () => {
  const board = await lab.addBoard(
    `console_cmd='stty -echo; read x; printf half; read x <gate; echo way; cat'`,
  );
  await board.sh('mkfifo gate');
  const client = await lab
    .start(command(board.as('alice'), '--reset-send=\\n', '--exiton=halfway'))
    .sees('half');
  await board.queue('bob');
  await client.sees('bob is waiting');
  await board.sh('echo >gate');
  expect(await client.exited).toMatchObject({
    stderr: `novaboot: ${board.as('alice')}: bob is waiting for the board\n`,
    status: 0,
  });
});

describe('one clear line and a status', () => {
  test.each([
    [
      'an unreachable host',
      CONFIG,
      (b) => command(`ssh://${b.as('alice')}:1`),
      4,
      /cannot connect to .*Connection refused/,
    ],
    [
      'a refused key',
      CONFIG,
      (b) => command(b.as('stranger')),
      4,
      /cannot connect to .*Permission denied.*add your key/,
    ],
    [
      'a missing file',
      CONFIG,
      (b) => command(b.as('alice'), '-k', 'absent'),
      2,
      /cannot read absent in \/home\/student: no such file/,
    ],
    [
      'a folder',
      CONFIG,
      (b) => command(b.as('alice'), '-k', '.ssh'),
      2,
      /cannot read .ssh in .*: not a plain file/,
    ],
    [
      'a host that is an option',
      CONFIG,
      () => command('-oProxyCommand=x'),
      2,
      /is no \[USER@\]HOST/,
    ],
    [
      'a failing reset_cmd',
      `${CONFIG} reset_cmd='exit 3'`,
      undefined,
      4,
      /alice: reset_cmd exited with status 3/,
    ],
    [
      'a failing on_cmd',
      `${CONFIG} on_cmd='exit 75'`,
      undefined,
      4,
      /alice: on_cmd exited with status 75/,
    ],
    [
      'a dying console_cmd',
      "console_cmd='exit 9' reset_cmd=true",
      undefined,
      4,
      /alice: console_cmd exited with status 9/,
    ],
    [
      'a console_cmd that ends before the reset, even with status 0',
      "console_cmd='echo Port already in use' reset_cmd=true",
      // This upload outlasts the test, so the reset cannot come first.
      (b) => command(b.as('alice'), '--exiton=x', '--kernel=large', '--rsync-flags=--bwlimit=1'),
      4,
      /console/,
    ],
    [
      "an off_cmd whose status is the shell's own for a closed board",
      "off_cmd='exit 75'",
      (b) => command(b.as('alice'), '--off'),
      4,
      /off_cmd exited with status 75/,
    ],
    ['no console_cmd', '', undefined, 4, /alice: console_cmd is not set/],
    ['a broken configuration', 'if', undefined, 4, /\.novaboot-shell:\d: Syntax error/],
    [
      'an upload over the limit',
      `${CONFIG} upload_limit=1`,
      undefined,
      2,
      /cannot upload .*upload_limit/,
    ],
  ])(
    'for %s',
    async (
      _,
      config,
      commandFor = (b) => command(b.as('alice'), '--exiton=x'),
      status,
      message,
    ) => {
      const result = await lab.start(commandFor(await lab.addBoard(config))).exited;
      expect(withoutTurnLine(result.stderr)).toMatch(
        new RegExp(`^novaboot: .*${message.source}.*\n$`),
      );
      expect(result.status).toBe(status);
    },
  );

  test('for a server that accepts the connection and says nothing', async () => {
    await lab
      .start(['socat', '-d', '-d', '-u', 'TCP-LISTEN:2222,bind=127.0.0.1', '-'])
      .sees('listening');
    const { stderr, status } = await lab.run(command('ssh://board@alice:2222'));
    expect([stderr, status]).toEqual([
      expect.stringMatching(/^novaboot: cannot connect to .*timed out.*\n$/),
      4,
    ]);
  });

  test.each([
    ['a kick', (board) => board.run('admin', 'kick'), 'your session was ended: kicked by admin'],
    [
      'a lost connection',
      (board) => board.sh('kill -9 $(pgrep -u "$USER" -x "sshd(-session)?")'),
      'the connection was lost',
    ],
  ])('for %s', async (_, interfere, message) => {
    const board = await lab.addBoard(CONFIG);
    const client = await lab.start(command(board.as('alice'))).sees('booted');
    await interfere(board);
    const { stderr, status } = await client.exited;
    expect([withoutTurnLine(stderr), status]).toEqual([
      `novaboot: ${board.as('alice')}: ${message}\n`,
      4,
    ]);
  });

  test('for a closed board, and when --wait runs out', async () => {
    const board = await lab.addBoard(`${CONFIG} off_cmd='touch off'`);
    expect((await boot(board, '--wait=0')).status).toBe(0);
    await board.hold('bob');
    for (const args of [[], ['--off']]) {
      const { stderr, status } = await boot(board, '--wait=0.2', ...args);
      expect([stderr, status]).toEqual([
        expect.stringMatching(/no board was free within 0.2 s \(--wait\)\n$/),
        3,
      ]);
    }
    await board.run('admin', 'close reset_cmd is broken');
    for (const args of [[], ['--off']]) {
      expect(await boot(board, ...args)).toMatchObject({
        stderr: `novaboot: ${board.as('alice')}: the board is closed: reset_cmd is broken\n`,
        status: 3,
      });
    }
  });
});

test('an ssh that dies before the greeting is a lab fault, whatever was asked for', async () => {
  const board = await lab.addBoard(CONFIG);
  const ssh = '#!/bin/sh\ncase "$*" in *" session "*) exit 255 ;; esac\nexec /usr/bin/ssh "$@"\n';
  await lab.write('/home/student/dying/ssh', ssh);
  await lab.box.sh('chmod +x /home/student/dying/ssh');
  const withIt = ['sh', '-c', 'PATH=$PWD/dying:$PATH exec "$@"', 'sh'];
  expect(await lab.run([...withIt, ...command(board.as('alice'), '--tag=arm')])).toMatchObject({
    stderr: `novaboot: ${board.as('alice')}: the connection was lost\n`,
    status: 4,
  });
});

describe('the control socket', () => {
  test.each([
    ['unset', undefined],
    ['too long', `/tmp/${'long'.repeat(30)}`],
    ["another user's", '/run'],
  ])(
    'is found a place when XDG_RUNTIME_DIR is %s, and is gone afterwards despite ControlPersist',
    async (_, folder) => {
      const board = await lab.addBoard(CONFIG);
      await lab.box.sh(
        `mkdir -p "$1"; grep -q Persist .ssh/config || printf 'Host carol\\n ControlMaster auto\\n ControlPath /tmp/novaboot-mine\\n ControlPersist yes\\n RemoteCommand x\\n RequestTTY force\\n' >>.ssh/config`,
        [folder ?? '/tmp'],
        { user: 'student' },
      );
      const { status } = await lab.run(command(board.as('carol'), '--exiton=booted'), {
        env: { XDG_RUNTIME_DIR: folder },
      });
      expect(status).toBe(0);
      await expect.poll(leftovers).toEqual([]);
    },
  );

  test('is one for each client, and a killed client leaves nothing and frees its board', async () => {
    const [first, second] = [await lab.addBoard(CONFIG), await lab.addBoard(CONFIG)];
    const victim = await lab.start(command(first.as('alice'))).sees('booted');
    const survivor = await lab.start(command(second.as('alice'), '--exiton=later')).sees('booted');
    expect((await lab.processesOf('student')).join()).toContain('ServerAliveInterval=15');
    victim.kill();
    await first.expectNoProcessLeft();
    await second.sh('echo later >line');
    expect((await survivor.exited).status).toBe(0);
    await expect.poll(leftovers).toEqual([]);
  });
});

test('a host key prompt and a passphrase prompt reach the user', async () => {
  const board = await lab.addBoard(CONFIG);
  await lab.box.sh(
    `cd .ssh; cp bob locked; ssh-keygen -qp -N secret -f locked
     printf 'Host locked\\n BatchMode no\\n HostKeyAlias unknown\\n' | cat - config >new; mv new config`,
    [],
    { user: 'student' },
  );
  const user = await lab.startOnTerminal(command(board.as('locked'), '--exiton=booted'));
  (await user.sees('(yes/no')).type('yes\n');
  (await user.sees('passphrase')).type('secret\n');
  expect((await user.exited).status).toBe(0);
});

describe('a hostile server', () => {
  const run = async (targetConfig: string, script = 'load kernel\n') => {
    const board = await lab.addBoard(`${CONFIG} target_config="$(cat options)"`);
    await board.write('options', targetConfig);
    const cwd = `/home/student/${board.name}/build`;
    await lab.write(`${cwd}/script`, script);
    await lab.box.sh('touch kernel; mkdir ../outside; ln -s ../outside link', [], {
      user: 'student',
      cwd,
    });
    const result = await lab.run(command(board.as('alice')), { cwd });
    expect(await lab.box.sh('find .. -type f | sort', [], { cwd })).toBe(
      '../build/kernel\n../build/script\n',
    );
    expect(lab.read(`${cwd}/script`)).toBe(script);
    return result;
  };

  test.each([
    'reset-cmd=touch pwned',
    'scriptmod=`touch pwned`',
    'copy=pwned',
    'log=pwned',
    'config=x',
    'extlinux=pwned',
  ])('cannot send --%s', async (option) => {
    const { stderr, status } = await run(`--${option}`);
    expect(stderr).toMatch(
      new RegExp(
        `Unknown option: ${option.split('=')[0]}\n.*Error processing configuration from the server`,
      ),
    );
    expect(status).toBe(4);
  });

  test('cannot send a script', async () => {
    expect((await run('other\nscript\x1b[2J')).stderr).toBe(
      'novaboot: Unsuported configuration received from the server: other script\\x1b[2J\n',
    );
  });

  test.each([
    'grub=../.bashrc',
    'grub=../menu.lst',
    'grub=.novaboot',
    'grub=Makefile',
    'grub=script',
    'grub2=/tmp/grub.cfg',
    'grub2=.git/grub.cfg',
    'grub2=setup.cfg',
    'grub2=link/grub.cfg',
    'pulsar=x/../../pwned',
  ])('cannot write through --%s', async (option) => {
    expect((await run(`--grub-preamble=touch pwned\n--${option}`)).status).not.toBe(0);
  });

  test("cannot reach the client's sh through a U-Boot command or the prefix", async () => {
    const board = await lab.addBoard(`
      console_cmd='echo ready; while printf "=> "; read -r line; do printf "%s\\n" "$line" >>commands; done'
      target_config='--uboot
--remote-expect=ready
--uboot-init=< touch pwned
--uboot-init=echo > pwned
--prefix=$(touch pwned)'`);
    await lab.write('/home/student/uboot', 'uboot < echo "echo $NB_PREFIX"\n');
    const run = await lab.run(['novaboot', 'uboot', '--ssh', board.as('alice'), '--no-reset']);
    expect(run.status, run.stderr).toBe(0);
    expect(board.read('commands').replaceAll('echo exit=$?\n', '')).toBe(
      '< touch pwned\necho > pwned\necho $(touch pwned)\n',
    );
    expect(lab.exists('/home/student/pwned')).toBe(false);
  });
});
