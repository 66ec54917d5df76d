import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { liveProcess } from '../../../process/proc.ts';
import { built, scratchFolder, start, startOnTerminal } from '../../lab/program.ts';

const client = (command: string, ...args: string[]) => [
  built('novaboot'),
  '/dev/null',
  `--remote-cmd=${command}`,
  ...args,
];
const run = (command: string, ...args: string[]) =>
  start(client(command, ...args), { input: '', cwd: scratchFolder() }).exited;

describe('--exiton', () => {
  test.each([
    ['text', 'echo a.c; cat', ['--exiton=a.c']],
    ['a regex with ^ and $', 'printf "x\\nlogin 42\\n"; cat', ['--exiton-re=^login \\d+$']],
    ['the older -re form', 'echo abc; cat', ['--exiton', '-re', '--exiton', 'a.c']],
    [
      'a text and a character split across reads',
      'stty -echo; printf "ask gr\\303"; read x; printf "\\274n"; cat',
      ['--expect=ask', '--sendcont=\\n', '--exiton=grün'],
    ],
    [
      'its text before a --failon text',
      'echo done panic; cat',
      ['--exiton=done', '--failon=panic'],
    ],
    [
      'the end of 200 kB from a command that exits at once',
      'seq 35000; echo last',
      ['--exiton=last'],
    ],
  ])('succeeds on %s', async (_, command, args) => {
    expect(await run(command, ...args)).toMatchObject({ stderr: '', status: 0 });
  });

  test.each([
    [6, '"up" did not arrive within 0.3 s', 'echo abc; cat', ['--exiton-timeout=0.3']],
    [5, 'the console closed before "up" arrived', 'echo abc', []],
    [
      5,
      '--failon matched: Kernel panic',
      'echo Kernel panic; echo up; cat',
      ['--failon=Kernel panic'],
    ],
    [5, '--failon matched: Oops: 17', 'echo Oops: 17; cat', ['--failon-re=Oops: \\d\\d']],
    [4, 'the console command exited with status 127', 'no-such-program', []],
    [4, 'the console command was killed by SIGKILL', 'kill -9 $$', []],
    [4, '--reset-cmd exited with status 3', 'cat', ['--reset-cmd=exit 3']],
    [
      3,
      '"ours" did not arrive within 0.2 s',
      'cat',
      ['--remote-expect=ours', '--remote-expect-timeout=0.2'],
    ],
  ])('fails with status %i: %s', async (status, message, command, args) => {
    expect(await run(command, '--exiton=up', ...args)).toMatchObject({
      stderr: `novaboot: ${message}\n`,
      status,
    });
  });

  test('wins over an --expect in the same chunk', async () => {
    const { stdout, status } = await run(
      // A terminal that adds a CR writes the line's end apart.
      'stty -opost; echo question done; cat',
      '--expect=question',
      '--sendcont=answer\\n',
      '--exiton=done',
    );
    expect([stdout, status]).toEqual(['question done\n', 0]);
  });

  test('ignores output from before the reset, and keeps what comes during it', async () => {
    const board =
      'mkfifo fifo; echo ours, OLD marker; read x <fifo; echo NEW marker; touch printed; cat';
    const reset = '--reset-cmd=echo >fifo; until [ -e printed ]; do sleep 0.02; done';
    const { stdout, status } = await run(board, '--remote-expect=ours', reset, '--exiton=marker');
    expect([stdout, status]).toEqual([expect.stringContaining('NEW marker'), 0]);
  });

  test('without a console is refused rather than believed', async () => {
    const { stderr, status } = await start([built('novaboot'), '/dev/null', '--exiton=x']).exited;
    expect([stderr, status]).toEqual([
      'novaboot: --exiton needs a console: add --ssh, --serial or --qemu\n',
      2,
    ]);
  });
});

describe('--expect', () => {
  const LOGIN = 'stty -echo; echo login:; read a; echo password:; read b; echo "hello $a $b"; cat';

  test('answers in turn, although stdin has ended', async () => {
    const args = [
      '--expect=login:',
      '--sendcont=root\\n',
      '--expect-re=pass\\w+',
      '--sendcont=pw\\n',
      '--exiton=hello root pw',
    ];
    expect((await run(LOGIN, ...args)).status).toBe(0);
  });

  test("a shell's echo of the answer matches nothing, and its output does", async () => {
    const ask = (command: string) =>
      run(
        'PS1="/ # " exec busybox sh -i',
        ...['--expect=/ # ', `--sendcont=${command} && echo PASSED; exit 0\\n`],
        '--exiton=PASSED',
      );
    const [failing, passing] = await Promise.all([ask('false'), ask('true')]);
    expect([failing.stdout, failing.status]).toEqual([expect.stringContaining('PASSED'), 5]);
    expect(passing.status).toBe(0);
  });

  test('--debug shows what is typed and each phase, but no password', async () => {
    const args = [
      '--expect=login:',
      '--sendcont=root\\n',
      '--expect=password:',
      '--sendcont=s3cret\\n',
    ];
    const { stderr } = await run(LOGIN, ...args, '--exiton=hello', '--debug');
    expect(stderr).toMatch(/typed: root.*\n.*typed: \[hidden\][^]*phase console: \d+ ms/);
    expect(stderr).not.toContain('s3cret');
  });

  test('the echo of a password reaches neither the screen nor the log', async () => {
    const cwd = scratchFolder();
    const args = ['--expect=word: ', '--sendcont=s3cret\\n', '--exiton=welcome\r\n', '--log=log'];
    const board = 'printf "Password: "; read x; echo welcome; cat';
    const { stdout } = await start(client(board, ...args), { cwd }).exited;
    expect(stdout).toBe('Password: [hidden]\r\nwelcome\r\n');
    expect(readFileSync(join(cwd, 'log'), 'utf8')).toBe(stdout);
  });

  test('--send ends the answering, and the wait for --exiton goes on', async () => {
    const args = ['--expect=login:', '--send=root\\n', '--exiton-timeout=1'];
    expect((await run(LOGIN, ...args, '--exiton=never')).status).toBe(6);
    expect((await run(LOGIN, ...args.slice(0, 2), '--exiton=password:')).status).toBe(0);
    expect(await run('echo other', ...args.slice(0, 2))).toMatchObject({
      stderr: 'novaboot: the console closed before the --expect text arrived\n',
      status: 5,
    });
    const user = await start(client(LOGIN, '--expect=:', '--send=root\\n')).sees('password:');
    user.type('typed\n');
    expect((await user.sees(/hello.*\r/)).stdout).toContain('hello root typed');
  });
});

test.each([
  ['a console that closes during the watch', 'echo up', ['--failon=X', '--exiton-timeout=30'], 4],
  ['a --failon that would watch nothing', 'cat', ['--failon=X'], 2],
  ['an --expect that answers nothing', 'cat', ['--expect=X'], 2],
  ['a variable that is not set', 'cat', ['--expect=X', '--send=$ENV{UNSET}'], 2],
])('%s is no success', async (_, command, args, status) => {
  const result = await run(command, ...args);
  expect([result.status, result.stderr]).toEqual([
    status,
    expect.stringMatching(/^novaboot: .*\n$/),
  ]);
});

test('a console that cannot open its port is no success', async () => {
  const { status, stderr } = await start(client('picocom /dev/ttyNONE')).exited;
  expect([status, stderr]).toEqual([4, expect.stringMatching(/^novaboot: .*\n$/)]);
});

test('stdin goes to the board, and its end ends the run', async () => {
  const user = await start(client('stty -echo; echo up; sed -u s/^/got-/')).sees('up');
  user.type('line\n');
  await user.sees('got-line');
  user.stdin.end();
  expect((await user.exited).status).toBe(0);
});

test('--remote-expect-silent hides all up to its text, --reset-send types, and --log keeps a copy', async () => {
  const cwd = scratchFolder();
  const args = [
    '--remote-expect-silent=ours',
    '--reset-send=boot\\n',
    '--exiton=boot!',
    '--log=log',
  ];
  const { stdout } = await start(
    client('stty -echo; printf "banner ours"; read x; printf $x!; cat', ...args),
    { cwd },
  ).exited;
  expect([stdout, readFileSync(join(cwd, 'log'), 'utf8')]).toEqual(['boot!\n', 'boot!']);
});

test('--timestamps stamps each line of the log once, and not the screen', async () => {
  const cwd = scratchFolder();
  const board = 'stty -echo; printf "a\\n\\nb"; read x; echo c; cat';
  const args = ['--expect=b', '--sendcont=\\n', '--exiton=c\r\n', '--log=log', '--timestamps'];
  const { stdout } = await start(client(board, ...args), { cwd }).exited;
  const log = readFileSync(join(cwd, 'log'), 'utf8');
  expect(log.replace(/\[\d{4}-\d\d-\d\dT[\d:.]{12}Z\] /g, 'T ')).toBe('T a\r\nT \r\nT bc\r\n');
  expect(stdout).toBe('a\r\n\r\nbc\r\n');
});

test('--reset-cmd runs without a console, unless --no-reset is given', async () => {
  const cwd = scratchFolder();
  const command = [built('novaboot'), '/dev/null', '--reset-cmd=touch reset'];
  await start([...command, '--noreset'], { cwd }).exited;
  expect(existsSync(join(cwd, 'reset'))).toBe(false);
  await start(command, { cwd }).exited;
  expect(existsSync(join(cwd, 'reset'))).toBe(true);
});

test('--no-interaction leaves without waiting for the console', async () => {
  expect((await start(client('cat', '--no-interaction')).exited).status).toBe(0);
});

test.each([
  ['SIGTERM', 143],
  ['SIGINT', 130],
  ['SIGKILL', 137],
])(
  'after %s the run has failed, and a console that ignores SIGHUP is gone',
  async (signal, status) => {
    const user = await start(client('trap "" HUP; echo pid $$.; sleep 999')).sees(/pid \d+\./);
    user.kill(signal);
    expect((await user.exited).status).toBe(status);
    await expect.poll(() => liveProcess(Number(/\d+/.exec(user.stdout)[0]))).toBeUndefined();
  },
);

describe('--interactive', () => {
  const BOARD = 'stty raw -echo; echo "pid $PPID."; exec cat -v';
  const onTerminal = (command: string) =>
    startOnTerminal([
      'sh',
      '-c',
      'stty -g; "$@"; echo "status $?"; stty -g',
      'sh',
      ...client(command, '-i'),
    ]);

  test('passes Ctrl-C and Delete followed by a dot; only ~~. leaves', async () => {
    const user = await (await (await onTerminal(BOARD)).sees('to leave')).sees('pid');
    user.type('\x03\x1b[3~.~');
    await user.sees('^C^[[3~.~');
    user.type('~.');
    await user.sees('status 0');
  });

  test.each(['leaving', 'a signal', 'a console that breaks'])(
    'restores the terminal after %s',
    async (ending) => {
      const user = await onTerminal(
        ending === 'a console that breaks' ? 'echo "pid 0."; read x; exit 127' : BOARD,
      );
      await (await user.sees('to leave')).sees(/pid \d+\./);
      if (ending === 'a signal') process.kill(Number(/pid (\d+)/.exec(user.stdout)[1]), 'SIGTERM');
      else user.type(ending === 'leaving' ? '~~.' : '\n');
      const lines = (await user.exited).stdout.trim().split(/\r?\n/);
      expect(lines.at(-1)).toBe(lines[0]);
    },
  );

  test('is the default with a terminal on both ends, and our notices get lines of their own', async () => {
    const user = await startOnTerminal(client(BOARD));
    await (await user.sees('to leave')).sees('pid');
    user.type('\x03\t\x1b[A');
    await user.sees('^C\t^[[A');
    user.type('~~b');
    await user.sees(/\r\nnovaboot: warning: ~~b: this console cannot send a break\r\n/);
    user.type('~~.');
    expect((await user.exited).stdout.match(/to leave/g)).toHaveLength(1);
    expect(user.status).toBe(0);
  });

  test('is not the default for a background job, which the terminal would stop', async () => {
    const job = ['sh', '-c', 'timeout 60 "$@"; echo "status $?"', 'sh', ...client('echo up')];
    const user = await (await startOnTerminal(job)).sees('status 0');
    expect(user.stdout).not.toContain('to leave');
  });

  test('needs a terminal', async () => {
    expect(await run('cat', '-i')).toMatchObject({
      stderr: expect.stringContaining('needs a terminal'),
      status: 2,
    });
  });
});
