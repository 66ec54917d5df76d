// A real build of Linux in QEMU, with this machine's files, shares, gdb and a terminal.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../../../process/installation.ts';
import { useKernelBuild } from '../../../lab/kernel-build.ts';
import { built, cleanEnv, run, start, startOnTerminal } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';
import { withPcStarter } from '../../../lab/starter-cache.ts';

const kernel = useKernelBuild();
const asUser = (id: number) => ['setpriv', `--reuid=${id}`, `--regid=${id}`, '--clear-groups'];
const USER = 54321;

test('a user who is not root gets this machine, its folder and programs, and changes only a share', async () => {
  const home = project({ 'bin/mine': '#!/bin/sh\necho my program\n', 'more/added': 'added\n' });
  // The guest's own /dev hides this folder.
  const top = mkdtempSync('/dev/shm/novaboot-test-');
  onTestFinished(() => rmSync(top, { recursive: true }));
  const cwd = join(top, `it's a,b:$c é`);
  mkdirSync(join(cwd, 'out'), { recursive: true });
  writeFileSync(join(cwd, 'kept'), 'old\n');
  for (const name of ['dist', 'package.json'])
    cpSync(join(packageRoot, name), home.path(name), { recursive: true });
  const { env } = withPcStarter();
  execFileSync('chown', ['-R', `${USER}:${USER}`, home.folder, top, env.XDG_CACHE_HOME]);
  const steps = [
    '--run=pwd; mine; cat /etc/added; ls /run | grep -c sshd; readlink /proc/1/exe',
    '--run=modprobe lkdtm && echo new >kept && rm ~/bin/mine && cat kept && echo result >out/file',
    '--reboot',
    '--run=mine; cat kept out/file; grep -c "^MemTotal: *3.....\\b" /proc/meminfo',
  ];
  const options = [
    '--root=/',
    '--share=out',
    `--overlay=${home.path('more')}:/etc`,
    '--memory=0.375GB',
  ];
  const client = [process.execPath, home.path('dist/novaboot.cjs'), kernel.build, '-a', 'quiet'];
  const { stdout, stderr, status } = await run([...asUser(USER), ...client, ...options, ...steps], {
    cwd,
    env: { ...env, HOME: home.folder, PATH: `${home.path('bin')}:${cleanEnv.PATH}` },
  });
  expect(Buffer.from(stdout, 'latin1').toString().split('\n'), stderr).toEqual([
    ...[cwd, 'my program', 'added', '0', '/dev/.novaboot/busybox', 'new'],
    ...['my program', 'old', 'result', '1', ''],
  ]);
  expect(status, stderr).toBe(0);
  expect(lstatSync(join(cwd, 'out/file')).uid).toBe(USER);
  expect([existsSync(home.path('bin/mine')), existsSync('/etc/added')]).toEqual([true, false]);
}, 400_000);

test("what the guest writes in root's share has no powers, and stays there", async () => {
  const build = project({ 'out/real': 'real\n', 'out/group/file': '', outside: 'kept\n' });
  symlinkSync('real', build.path('out/link'));
  symlinkSync(build.path('outside'), build.path('out/away'));
  chmodSync(build.path('out/group'), 0o2775);
  const work = `cd /mnt; cat link; echo x >tool; chmod 750 tool; chmod 4755 tool; chmod 2755 tool; chown 12:34 tool
    mknod device b 8 0; mkdir group/new; ln -s tool made; echo lost >away; echo lost >../outside`;
  const args = [kernel.build, '--modules=', '-a', 'quiet', '--share=out:/mnt', `--run=${work}`];
  expect(await build.output(args, withPcStarter())).toMatch(/^real\nchmod: .*not permitted/);
  expect(lstatSync(build.path('out/tool'))).toMatchObject({ mode: 0o100750, uid: 0, gid: 0 });
  expect(lstatSync(build.path('out/group/new')).mode).toBe(0o42755);
  expect(readlinkSync(build.path('out/made'))).toBe('tool');
  expect(readdirSync(build.path('out'))).not.toContain('device');
  expect(build.read('outside')).toBe('kept\n');
}, 200_000);

test('gdb stops the kernel, with no time limit, and nobody else gets in', async () => {
  const args = [
    '--modules=',
    '-a',
    'quiet',
    '--gdb=0',
    '--exiton-timeout=0.001',
    '--quiet',
    '--run=echo done',
  ];
  const client = start([built('novaboot'), kernel.build, ...args], {
    ...withPcStarter(),
    input: '',
  });
  await client.sees(/run: gdb.*\n/);
  const [, command, port] = /run: (gdb \S*vmlinux .*127.0.0.1:(\d+)')/.exec(client.stderr);

  const browser = connect(Number(port), '127.0.0.1').on('error', () => {});
  browser.write('POST / HTTP/1.1\r\n\r\n$?#3f');
  await once(browser.resume(), 'close');
  expect(browser.bytesRead).toBe(0);
  const stranger = await run(
    [...asUser(USER), 'sh', '-c', `${command} -batch -readnever -ex 'info registers rip'`],
    { cwd: '/' },
  );
  expect(stranger.stdout).not.toContain('rip');

  // By default gdb takes an answer for lost after 2 s.
  const patient = `${command} -iex 'set remotetimeout 60'`;
  const session = `${patient} -batch -ex 'break start_kernel' -ex continue -ex delete -ex detach`;
  expect((await run(['sh', '-c', session])).output).toMatch(
    /Breakpoint 1, start_kernel .*init\/main.c/,
  );
  expect(await client.exited).toMatchObject({ status: 0, stdout: 'done\n' });
}, 300_000);

test('on a terminal, Ctrl-C goes to the guest, which has the size, and exit ends the run', async () => {
  const command = ['sh', '-c', 'stty rows 41 cols 117; exec "$@"', 'sh', built('novaboot')];
  const client = await startOnTerminal(
    [...command, kernel.build, '--modules=', '-a', 'quiet'],
    withPcStarter(),
  );
  await client.sees('/ # ');
  client.type('stty size; sh -c \'echo "at $((6*7))"; exec sleep 1000\'\r');
  await client.sees('at 42');
  expect(client.stdout).toContain('41 117');
  client.type('\x03');
  await client.sees(/at 42[^]*\/ # /);
  client.type('exit\r');
  expect((await client.exited).status).toBe(0);
}, 200_000);

const QUICK = ['--modules=', '-a', 'quiet'];

test('piped commands arrive whole, and their end ends the run', async () => {
  const input = 'echo "at $((6*7))"\ncat\nlast';
  const args = [kernel.build, ...QUICK, '--root=/'];
  const { stdout, status } = await project({}).novaboot(args, { ...withPcStarter(), input });
  expect([status, stdout]).toEqual([0, expect.stringContaining('at 42')]);
}, 200_000);

test('a panic ends a session in the shell, and names its source line', async () => {
  const client = start([built('novaboot'), kernel.build, '-a', 'quiet'], withPcStarter());
  client.type('modprobe lkdtm; echo PANIC >/sys/kernel/debug/provoke-crash/DIRECT\n');
  const { status, stderr } = await client.exited;
  expect([status, stderr]).toEqual([5, expect.stringMatching(/went down.*lkdtm.bugs.c:\d+.*\n$/)]);
}, 200_000);

test("a boot inside a hold has the hold's files, from any folder", async () => {
  const build = project({ '.novaboot': '', 'out/old': '', 'more/added': 'added\n' });
  const novaboot = `"${process.execPath}" "${built('novaboot')}"`;
  const inside = `cd out && ${novaboot} ${kernel.build} ${QUICK.join(' ')} --run='cat /etc/added >new' &&
    ${novaboot} --run='cp new copy'`;
  const files = ['--root=/', '--share=out', '--overlay=more:/etc'];
  await build.output([kernel.build, ...QUICK, ...files, `--hold=${inside}`], withPcStarter());
  expect(build.read('out/copy')).toBe('added\n');
}, 200_000);
