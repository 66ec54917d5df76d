// Whole runs on a board that boots by itself, each with a fault or the likeness of one.
import { existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { BIOS, faultyBoard, PANIC, WARNING } from '../../lab/faulty-board.ts';
import { readReport } from '../../lab/junit.ts';
import { built, run, start } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const NOVABOOT = `"${process.execPath}" "${built('novaboot')}"`;
const OLD_LOG = `[    3.000000] ${WARNING}\r\n`;

function endOf({ status, stderr }) {
  return [status, stderr.trim().split('\n').at(-1)];
}

test.each([
  ['a failed test', ['--run=echo 1..1; echo not ok 1'], 7, /a test has failed: not ok 1/],
  ['a plan that falls short', ['--run=echo 1..2; echo ok 1', '--run=echo ok'], 7, /only 1 of 2/],
  ['a failed test before a reboot', ['--run=echo not ok 1', '--reboot', '--run=true'], 7, /not ok/],
  ['a quiet report', ['--run=order warn quietly'], 5, /not healthy: WARNING/],
  ['a report before a reboot', ['--run=order warn quietly', '--reboot'], 5, /WARNING/],
  ['a report and a cleared log', ['--run=order warn quietly', '--run=dmesg -c'], 5, /WARNING: CPU/],
  ['a taint and no report', ['--run=echo 640 >tainted'], 5, /tainted by an oops/],
  ['a report that dmesg shows too', ['--run=order warn; dmesg -c'], 5, /WARNING: CPU/],
  ['a command that an oops kills', ['--run=order warn; kill -9 $$'], 5, /not healthy: WARNING/],
  ['a quiet report in a reboot', ['--reboot=order warn quietly; reboot'], 5, /WARNING/],
  ['a failed test after a bare CR', ['--run=printf "50%%\\rnot ok 1\\n"'], 7, /not ok 1/],
  ['a panic in a reboot', ['--reboot=order panic', '--run=true'], 5, /went down.*injected/],
  ['a console that dies in the log', ['--run=echo order break >dmesg'], 4, /console/],
  ['an unreadable log', ['--run=echo echo dmesg: no >dmesg; : >tainted'], 4, /could not be read/],
  ['a panic in a hold', ['--run=true', '--hold=./order panic'], 5, /went down.*injected/],
  ['a quiet report in a hold', ['--run=true', '--hold=./order warn quietly'], 5, /WARNING/],
  ['a restart in a hold', ['--run=true', '--hold=./order reset'], 5, /restarted/],
])('%s is no success, in the status and in the report', async (_, args, status, words) => {
  const board = await faultyBoard();
  board.orders.break = () => (board.freeze(), board.breakConsole());
  const result = await board.boot(...args, '--junit=report.xml');
  expect(endOf(result), result.stderr).toEqual([status, expect.stringMatching(words)]);
  const { verdicts } = readReport(board.read('report.xml'));
  expect(verdicts.join('\n')).toMatch(status === 4 ? /: error$/m : /: failure$/m);
});

test.each([
  ['two suites', ['--run=echo 1..1; echo ok 1', '--run=echo ok 1; echo ok 2; echo 1..2']],
  ['a skipped test', ['--run=echo 1..1; echo "not ok 1 # SKIP"']],
  ['a taint by modules and KUnit', [`--run=echo ${(1 << 12) | (1 << 13) | (1 << 18)} >tainted`]],
  ['an ignored report', ['--ignore-fault=a\\.c', '--run=order warn quietly', '--run=dmesg -c']],
  ['an old log', ['--run=cat old.log; grep --color=always WARNING old.log']],
  ['a log that only the taint flags stand for', ['--run=echo echo dmesg: no >dmesg']],
  ['a shutdown as the last step', ['--run=true', '--hold=./order restart']],
  ['any sign in a command', [`--run=printf '${BIOS}[    9.000000] ${PANIC}\r\n'; sleep 5`]],
  [
    'a panic that a run inside the hold has told',
    [`--hold=${NOVABOOT} linux --run='order panic'; ${NOVABOOT} linux --run=true`],
  ],
])('%s is no failure', async (_, args) => {
  const board = await faultyBoard({ 'old.log': OLD_LOG });
  const result = await board.boot(...args, '--junit=report.xml');
  expect(result.status, result.stderr).toBe(0);
  expect(result.stderr).not.toContain('warning');
  expect(board.read('report.xml')).toMatch(/^<testsuites [^>]*failures="0" errors="0"/m);
});

test('with --no-strict, a report is a warning, and the report has its trace', async () => {
  const board = await faultyBoard();
  board.onBoot = () => {
    for (const line of [WARNING, ' probe+0x1/0x2', '---[ end trace 0 ]---', 'later'])
      board.printk(line, { isQuiet: true });
  };
  const told = await board.boot('--no-strict', '--run=true', '--junit=report.xml');
  expect([told.status, told.stderr.match(/novaboot: .*/g)]).toEqual([
    0,
    [`novaboot: warning: the kernel reports: ${WARNING}`],
  ]);
  expect(readReport(board.read('report.xml')).cases.at(-1)).toMatchObject({
    verdict: 'failure',
    details: expect.stringMatching(/WARNING.*probe.*end trace 0 \]---\s*$/s),
  });
  expect((await board.boot('--run=false', '--get=log:back')).status).toBe(5);
  expect(board.read('back')).toBe(board.read('log'));
});

test('a panic is shown during a hold, and ends the next run at once', async () => {
  const board = await faultyBoard();
  const inner = `./order panic; until grep -q 'end Kernel' said; do sleep 0.05; done; ${NOVABOOT} --run=true; echo $?`;
  const client = [
    process.execPath,
    built('novaboot'),
    ...board.words,
    '--run=true',
    `--hold=${inner}`,
  ];
  const result = await run(['sh', '-c', 'exec "$@" 2>said', 'sh', ...client], {
    cwd: board.folder,
  });
  expect([result.status, result.stdout], board.read('said')).toEqual([5, '5\n']);
});

test('a shell that has been up for long is not that of an image which we cannot read', async () => {
  const board = await faultyBoard({ Image: 'of an unknown format' });
  expect((await board.boot('--run=true')).status).toBe(0);
  board.orders.reset = () => board.print('\r\n# ');
  await board.boot('--no-reset', '--no-strict', '--run=echo 3600.00 1.00 >uptime');
  expect(endOf(await board.boot('--run=true'))).toEqual([
    4,
    expect.stringContaining('the reset did nothing, for the system has been up for 3600 s'),
  ]);
});

test('the --gets follow a --failon', async () => {
  const { boot, read } = await faultyBoard({ kept: 'kept' });
  const steps = ['--run=echo bad; sleep 1', '--run=echo no', '--get=kept:back'];
  const failed = await boot('--failon=bad', ...steps);
  expect([failed.status, failed.stdout, read('back')]).toEqual([5, 'bad\n', 'kept']);
});

test('a full disk on this machine is never blamed on the board', async () => {
  const { boot, words, folder } = await faultyBoard();
  expect(await boot('--log=/dev/full', '--run=true')).toMatchObject({ status: 1 });
  const client = [process.execPath, built('novaboot'), ...words, '--run=echo done'];
  const result = await run(['sh', '-c', 'exec "$@" 2>/dev/full', 'sh', ...client], { cwd: folder });
  expect(result).toMatchObject({ status: 0, stdout: 'done\n' });
});

test('--retry does not erase a failed test, even across a reboot', async () => {
  const board = await faultyBoard();
  let resets = 0;
  board.orders.reset = () => (++resets === 2 ? board.breakConsole() : void board.start('ours'));
  const result = await board.boot('--retry=1', '--run=echo not ok 1', '--reboot', '--run=true');
  expect([...endOf(result), resets]).toEqual([4, expect.stringContaining('not trying again'), 2]);
});

test('a long line does not outlast the time-out', async () => {
  const floods = '--remote-cmd=head -c 1000000 /dev/zero | tr "\\0" x; exec cat';
  const goals = ['--failon-re=.*panic', '--exiton=done', '--exiton-timeout=2'];
  expect((await project().novaboot(['/dev/null', floods, ...goals])).status).toBe(6);
});

test('the library reads the log before it lets a system go, however often that is cleared', async () => {
  const board = await faultyBoard();
  const [script, ...args] = board.words.map((word) =>
    word.replace(/^(--\S+-cmd=)/, `$1cd ${board.folder}; `),
  );
  const { openBoard } = createRequire(import.meta.url)(built('library'));
  const one = await openBoard({ script: board.path(script), args });
  await one.boot();
  for (const next of ['checkKernel', 'checkKernel', 'boot']) {
    await one.run('order warn quietly; dmesg -c >/dev/null');
    await expect(one[next]()).rejects.toMatchObject({ status: 5 });
  }
  await one.close();
});

test('a --get after --exec fetches what the command has left, even if that has failed', async () => {
  const board = await faultyBoard({ out: 'old\n' });
  const steps = ['--get=out:before', '--exec=echo new >>out; exit 42', '--get=out:after'];
  const result = await board.boot(...steps, '--run=echo run >out');
  expect(result.status, result.stderr).toBe(42);
  expect([board.read('before'), board.read('after')]).toEqual(['old\n', 'run\nnew\n']);
});

test('a lab fault after output of --exec is the last word, in spite of --retry', async () => {
  const board = await faultyBoard();
  let boots = 0;
  board.onBoot = () => void boots++;
  const command = [built('novaboot'), ...board.words, '--retry=1', '--exec=echo hi; sleep 100'];
  const client = start(command, { cwd: board.folder, input: '' });
  await client.sees(/^hi\n/m);
  board.breakConsole();
  const words = /console.*; not trying again, since input or output of --exec has passed$/;
  expect(endOf(await client.exited)).toEqual([4, expect.stringMatching(words)]);
  expect(boots).toBe(1);
});

test('with --repeat, --exec has an empty stdin in every boot', async () => {
  const board = await faultyBoard();
  const args = [...board.words, '--repeat=2', '--exec=cat; echo end'];
  expect(await board.novaboot(args, { input: 'x\n' })).toMatchObject({
    status: 0,
    stdout: 'end\nend\n',
  });
});

test('the --gets are done after a time-out, and named if the board is gone', async () => {
  const board = await faultyBoard();
  const steps = [
    '--run=echo so far >out; cat out; sleep 600',
    '--run=touch never',
    '--get=out:got',
  ];
  let late;
  // The limit covers the boot too, which may be slow.
  for (let seconds = 3; seconds < 100 && !late?.stdout; seconds *= 2)
    late = await board.boot(`--exiton-timeout=${seconds}`, ...steps);
  expect(endOf(late), late.stderr).toEqual([6, expect.stringMatching(/did not arrive within/)]);
  expect([board.read('got'), existsSync(board.path('never'))]).toEqual(['so far\n', false]);
  const crashed = await board.boot('--run=order panic', '--get=out:other');
  expect([crashed.status, crashed.stderr]).toEqual([
    5,
    expect.stringContaining('skipped: get out'),
  ]);
});

test('--put names a file whose name is not UTF-8', async () => {
  const build = project({ s: '', 'folder/good': '' });
  writeFileSync(Buffer.from(build.path('folder/caf\xe9'), 'latin1'), '');
  const result = await build.novaboot(['s', '--remote-cmd=cat', '--put=folder']);
  expect(endOf(result)).toEqual([2, expect.stringMatching(/name of folder.caf.* is not UTF-8/)]);
});
