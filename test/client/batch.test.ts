// --each. A board here runs the uploaded `prog` as a shell script when it is reset.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { readReport } from '../lab/junit.ts';
import { LabAccount } from '../lab/lab-account.ts';
import { useLab } from '../lab/lab.ts';
import { built, start, startOnTerminal } from '../lab/program.ts';
import { project } from '../lab/project.ts';

const JUDGE = ['--exiton=PASSED', '--failon=FAILED'];
const rowsOf = (csv: string) => parse(csv, { columns: true, bom: true });
const pairsOf = (csv: string) => rowsOf(csv).map(({ name, status }) => [name, Number(status)]);

describe('in QEMU', () => {
  // This stand-in runs its "kernel" as a shell script.
  const QEMU = '#!/bin/sh\nwhile [ "$1" != -kernel ]; do shift; done\nexec sh "$2"\n';
  const submissions = (programs: Record<string, string>) =>
    project({
      machine: QEMU,
      ...Object.fromEntries(
        Object.entries(programs).flatMap(([name, text]) => [
          [name, `load ${name.length}${Buffer.from(name).toString('hex')}\n`],
          [`${name.length}${Buffer.from(name).toString('hex')}`, `${text}\n`],
        ]),
      ),
    });
  const EACH = ['--each', '--qemu=./machine', ...JUDGE];

  test('each run has its own verdict, and the status is that of the first to fail', async () => {
    const programs = {
      good: 'echo PASSED; sleep 100',
      hangs: 'echo thinking; sleep 100',
      '=cmd|x,"é"': 'echo "FAILED;=1+1"; sleep 100',
    };
    const build = submissions(programs);
    const names = [...Object.keys(programs), 'missing'];
    const args = [...EACH, '--jobs=3', '--exiton-timeout=5', '--results=out', ...names];
    const { status, stdout, stderr } = await build.novaboot(args);
    expect(status).toBe(6);
    expect(stderr).toMatch(
      /4 of 4 runs: 1 passed, 1 timed out, 1 failed, 1 refused\n.*first to fail was hangs: .*\n$/,
    );
    expect(stdout).toMatch(
      /^NAME +VERDICT +CAUSE +BOARD +TIME\ngood +passed +- +QEMU +[\d.]+s\nhangs/,
    );

    const csv = build.read('out/results.csv');
    expect(csv).toMatch(/^\ufeffname,status,cause,board,turn,seconds\n/);
    expect(pairsOf(csv)).toEqual([
      ['good', 0],
      ['hangs', 6],
      [`'=cmd|x,"é"`, 5],
      ['missing', 2],
    ]);
    expect(readReport(build.read('out/junit.xml')).verdicts).toEqual([
      'good.novaboot: boot: passed',
      'hangs.novaboot: boot: failure',
      '=cmd|x,"é".novaboot: boot: failure',
      'missing.novaboot: boot: error',
    ]);
    expect(build.read('out/hangs.log')).toMatch(/thinking\n[^]*PASSED.*\n$/);
    expect(build.read('out/good.log')).not.toContain('thinking');

    // Our own results are replaced, but not once the teacher has added a column.
    expect((await build.novaboot([...EACH, '--results=out', 'good'])).status).toBe(0);
    expect(pairsOf(build.read('out/results.csv'))).toEqual([['good', 0]]);
    expect(build.read('out/results-1.csv')).toBe(csv);
    writeFileSync(build.path('out/results.csv'), 'name,grade\n');
    expect(await build.refusal([...EACH, '--results=out', 'good'])).toContain('will not overwrite');
    expect(build.read('out/results.csv')).toBe('name,grade\n');
  });

  test('a name that is not UTF-8 fails its own run alone', async () => {
    const build = submissions({ good: 'echo PASSED; sleep 100' });
    const { stdout } = await build.novaboot([...EACH, 'Nov\ufffdk', 'good']);
    expect(stdout).toMatch(/refused .* its name is not UTF-8.*\ngood +passed/);
  });

  test('--jobs runs that many side by side, and no more', async () => {
    const meet = (own: string, other: string) =>
      `: >${own}; until [ -e ${other} ]; do sleep 0.05; done; echo PASSED; sleep 100`;
    const alone =
      'if mkdir lock; then sleep 0.2; rmdir lock; echo PASSED; else echo FAILED; fi; sleep 100';
    const build = submissions({ a: meet('A', 'B'), b: meet('B', 'A'), alone });
    await build.output([...EACH, '--jobs=2', 'a', 'b']);
    const table = await build.output([
      ...EACH,
      '--jobs=1',
      '--results=out',
      'alone',
      'alone',
      'alone',
    ]);
    expect(table.match(/^alone +passed/gm)).toHaveLength(3);
    expect(readdirSync(build.path('out')).filter((name) => name.endsWith('.log'))).toHaveLength(3);
  });

  test('two scripts that make a file of one name each boot their own', async () => {
    const script = (word: string) =>
      `load prog <<END\necho ${word}; sleep 100\nEND\nrun sleep 0.2\n`;
    const build = project({ machine: QEMU, one: script('PASSED'), two: script('FAILED') });
    await build.novaboot([...EACH, '--jobs=2', '--results=out', 'one', 'two']);
    expect(pairsOf(build.read('out/results.csv'))).toEqual([
      ['one', 0],
      ['two', 5],
    ]);
  });

  test("text among images runs nothing, and a run's folder configures nothing", async () => {
    const build = project({
      'a/app': 'run touch ../ran\n',
      'a/.novaboot': 'system("touch ran");',
      'b/app': '\0\0',
    });
    const { status, stdout } = await build.novaboot(['a/app', 'b/app', ...EACH]);
    expect(status).toBe(2);
    expect(stdout).toContain('a/app is text, where the others of its kind are images');
    expect(existsSync(build.path('ran'))).toBe(false);
  });

  test.each(['SIGINT', 'SIGKILL'] as const)(
    'after %s, the results so far are there',
    async (signal) => {
      const build = submissions({ good: 'echo PASSED; sleep 100', hangs: 'sleep 100' });
      const args = [...EACH, '--jobs=1', '--results=out', 'good', 'hangs', 'good'];
      const batch = start([process.execPath, built('novaboot'), ...args], { cwd: build.folder });
      await batch.sees('good: passed');
      if (signal === 'SIGKILL')
        await expect.poll(() => build.read('out/junit.xml')).toContain('good');
      batch.kill(signal);
      await batch.exited;
      expect(pairsOf(build.read('out/results.csv'))).toEqual([['good', 0]]);
      expect(readReport(build.read('out/junit.xml')).verdicts).toEqual([
        'good.novaboot: boot: passed',
        'novaboot: end: error',
      ]);
      if (signal === 'SIGINT') expect(batch.stderr).toContain('1 of 3 runs: 1 passed');
    },
  );

  test('a terminal shows the runs as they go, and then all of them', async () => {
    const build = submissions({
      'a\x1b[2J': 'until [ -e go ]; do sleep 0.05; done; echo PASSED; sleep 100',
    });
    const command = [process.execPath, built('novaboot'), ...EACH, 'a\x1b[2J'];
    const batch = await startOnTerminal(command, { cwd: build.folder });
    await batch.sees(/a\\x1b\[2J +running +- +QEMU +\d+s\r\n0 of 1 runs/);
    writeFileSync(build.path('go'), '');
    expect((await batch.exited).status).toBe(0);
    expect(batch.stdout.split('\x1b[J').at(-1)).toMatch(
      /^NAME.*\r\n.* passed .*\r\n.*1 of 1 runs.*\r\n$/,
    );
    expect(batch.stdout).not.toContain('\x1b[2J');
  });

  test.each([
    [['--each'], 'needs the names'],
    [['--each', '--log=log', 'a'], '--results=DIR keeps'],
    [['--each', '--get=/x', 'a'], '--get needs --results'],
    [['--each', '--results=out', '--get=/x:../y', 'a'], "inside the run's own folder"],
    [['--each', '--hold', '--', 'a'], 'cannot be used together'],
    [['--each', '--results=a', 'a'], 'cannot make the folder a'],
    [['--each', '--jobs=0', 'a'], 'from 1 to 999'],
    [['--jobs=2', 'a'], '--jobs needs --each'],
  ])('%j is refused', async (args, cause) => {
    expect(await project({ a: 'load k\n' }).refusal(args)).toContain(cause);
  });
});

describe('on a lab', () => {
  const server = useLab();
  // The reset may come before the console has got anywhere, and then waits at the pipe.
  const BOARD = `
console_cmd='mkfifo line 2>&-; echo $$ >console; trap "exit 0" HUP; cat <>line & wait'
reset_cmd='mkfifo line 2>&-; [ ! -e broken ] && { cp tftproot/prog running; (sleep 0.3; exec sh running) >line 2>&1 & }'`;
  const withBoards = async (count: number, settings = '') => {
    const lab = await LabAccount.create(server);
    await lab.write('.novaboot-shell', `queue=fair ${settings}`);
    const boards = [];
    for (let made = 0; made < count; made++) boards.push(await lab.addBoard(BOARD));
    return { lab, boards };
  };
  let batches = 0;
  const grade = async (account: string, programs: string[], ...more: string[]) => {
    const cwd = `/home/student/batch${++batches}`;
    const make = `mkdir "$1"; cd "$1"; shift; n=0
      for text; do n=$((n + 1)); mkdir $n; echo 'copy prog' >$n/boot; echo "$text" >$n/prog; done`;
    await server.box.sh(make, [cwd, ...programs], { user: 'student' });
    const names = programs.map((_, index) => `${index + 1}/boot`);
    const args = ['--each', `--ssh=${account}`, ...JUDGE, '--results=out', ...more, ...names];
    const run = await server.run(['novaboot', ...args], { cwd });
    return { ...run, rows: rowsOf(server.read(`${cwd}/out/results.csv`)) };
  };

  test('max_boards and --wait=0 fail no run, and each turn has its label', async () => {
    const { lab } = await withBoards(2, 'max_boards=1');
    const { status, output, rows } = await grade(
      lab.as('alice'),
      Array(3).fill('echo PASSED'),
      '--wait=0',
    );
    expect(status, output).toBe(0);
    const turns = JSON.parse((await lab.run('alice', 'turns --json')).stdout);
    // A run that is given a board just as it stops waiting leaves an unused turn too.
    const labels = Object.fromEntries(turns.map(({ id, label }) => [id, label]));
    expect(rows.map(({ turn }) => labels[turn])).toEqual(['1/boot', '2/boot', '3/boot']);
  });

  test.each([
    ['has frozen', 'echo starting; : >broken'],
    ['has lost its console', 'echo starting; kill -HUP $(cat console)'],
    ['stays silent', ':'],
  ])('a last run whose board %s is made again on another', async (_, fate) => {
    const { lab, boards } = await withBoards(2);
    const dies = `if [ $USER = ${boards[0].name} ]; then ${fate}; else echo PASSED; fi`;
    const { status, output, rows } = await grade(lab.as('alice'), [dies], '--exiton-timeout=5');
    expect(status, output).toBe(0);
    expect(rows).toMatchObject([{ board: boards[1].as('alice') }]);
  });

  test("a batch's own waiters end none of its turns", async () => {
    const { lab } = await withBoards(1, 'idle_timeout=1 max_session=1');
    const { status, output } = await grade(lab.as('alice'), [
      'sleep 3; echo PASSED',
      'echo PASSED',
    ]);
    expect(status, output).toBe(0);
    const turns = JSON.parse((await lab.run('alice', 'turns --json')).stdout);
    expect(turns.map(({ label }) => label).sort()).toEqual(['1/boot', '2/boot']);
  });

  test('a batch says why it waits', async () => {
    const { lab } = await withBoards(1);
    await lab.run('admin', 'reserve all bob now +1h');
    const { status, stderr } = await grade(lab.as('alice'), ['echo PASSED'], '--wait=1');
    expect([status, stderr]).toEqual([
      3,
      expect.stringMatching(/^novaboot: waiting: .*reserved for bob/m),
    ]);
  });

  test('the runs of a pool leave a broken board alone, and without a board they end at once', async () => {
    const [broken, sound] = [await server.addBoard(BOARD), await server.addBoard(BOARD)];
    await broken.write('broken', '');
    const pool = `${broken.as('alice')},${sound.as('alice')}`;
    const { status, output } = await grade(pool, Array(5).fill('echo PASSED'), '--jobs=1');
    expect(status, output).toBe(0);
    expect(
      JSON.parse((await broken.run('alice', 'turns --json')).stdout).filter(({ fault }) => fault),
    ).toHaveLength(2);

    await sound.hold('bob');
    const none = await grade(sound.as('alice'), Array(20).fill('echo PASSED'), '--wait=0');
    expect(none.status).toBe(3);
    expect(none.rows.map(({ status }) => status)).toEqual(Array(20).fill('3'));
  });
});
