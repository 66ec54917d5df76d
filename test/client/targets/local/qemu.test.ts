import { chmodSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { allPids, hasEnvironmentVariable } from '../../../../process/proc.ts';
import { EARLY_CONSOLE, initrdSize, multibootReport, pcProject } from '../../../lab/pc.ts';
import { built, startOnTerminal } from '../../../lab/program.ts';

const linux = `load bzImage ${EARLY_CONSOLE} a=1,2 b="c d"\n`;
/** A PC with nothing to boot, which stays in its BIOS. */
const IDLE = ['--qemu', '--qemu-flags=-nic none -M graphics=off'];

test('is the default, and boots a multiboot kernel with its modules', async () => {
  const s = 'load mb a=1,2\nload m,1 x,y < printf one\nload m2 < printf two\n';
  const client = await pcProject({ 's,1': s }, 'my build').run(['s,1']);
  expect(multibootReport(client.stdout), client.stderr).toEqual([
    'kernel [mb a=1,2]',
    'module [m,1 x+y] holds [one]',
    'module [m2] holds [two]',
  ]);
  expect(client.status).toBe(0);
});

test('boots Linux, which keeps its commas and gets all its initrds', async () => {
  const files = {
    s: `${linux}load one\nload two\n`,
    one: Buffer.alloc(4095),
    two: Buffer.alloc(4097),
  };
  const client = await pcProject(files).run(['s', '--exiton=Dentry cache']);
  expect(client.stdout).toContain(`Kernel command line: ${EARLY_CONSOLE} a=1,2 b="c d"\r\n`);
  expect(initrdSize(client.stdout)).toBe(12288);
  expect(client.status).toBe(0);
});

test('works with -nographic, which wants stdio too', async () => {
  const client = await pcProject({ s: 'load mb\n' }).run(['s', '--qemu-append=-nographic']);
  expect(client).toMatchObject({ status: 0, stdout: expect.stringContaining('kernel done') });
});

test('fails when QEMU does, or is missing', async () => {
  const build = pcProject({ s: 'load mb\n' });
  const failed = await build.run(['s', '--qemu-append=-no-such-flag']);
  expect(failed.stderr).toContain('qemu-system-i386 exited with status 1');
  expect(failed.status).toBe(4);
  const missing = await build.run(['s', '--qemu=qemu-system-nothing']);
  expect(missing.stderr).toContain('cannot find the program qemu-system-nothing');
  expect(missing.status).toBe(1);
});

test('refuses two scripts, of which only one would boot', async () => {
  const client = await pcProject({ a: 'load mb\n', b: 'load mb\n' }).run(['a', 'b', '--exiton=X']);
  expect([client.status, client.stderr]).toEqual([2, expect.stringContaining('both a and b')]);
});

test('names the line of a missing file', async () => {
  const client = await pcProject({ s: 'load mb\nload gone\n' }).run(['s']);
  expect(client.stderr).toMatch(/^novaboot: s:2: cannot read gone in .*: no such file\n$/);
  expect(client.status).toBe(2);
});

test('--hold starts its command, although no step or text is awaited', async () => {
  const client = await pcProject({ s: '' }).run(['s', ...IDLE, '--hold=echo held']);
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'held\n' });
});

test('does not outlive a client that is killed', async () => {
  const mark = `QEMU_TEST_${process.pid}`;
  const client = pcProject({ s: '' }).start(['s', ...IDLE], { env: { [mark]: '1' } });
  await client.sees('SeaBIOS');
  const survivors = () => allPids().filter((pid) => hasEnvironmentVariable(pid, mark));
  expect(survivors().length).toBeGreaterThan(1);
  client.kill();
  await expect.poll(survivors).toEqual([]);
});

test('on a terminal, Ctrl-C quits and leaves the terminal as it was', async () => {
  const script = 'stty -g >before; "$@"; stty -g >after';
  const build = pcProject({ s: '' });
  const command = ['sh', '-c', script, 'sh', process.execPath, built('novaboot'), 's', ...IDLE];
  const terminal = await startOnTerminal(command, { cwd: build.folder });
  await terminal.sees('SeaBIOS');
  terminal.type('\x03');
  await terminal.exited;
  expect(readFileSync(build.path('after'), 'utf8')).toBe(
    readFileSync(build.path('before'), 'utf8'),
  );
});

describe('the command line', () => {
  const boot = '-name s -kernel k -append  -dtb b.dtb';
  test.each([
    ['', ['--qemu=./q -a'], `-a ${boot} -serial stdio`],
    ['QEMU=./q -b', [], `-b ${boot} -serial stdio`],
    ['QEMU=./q -b', ['--qemu=./q -a'], `-a ${boot} -serial stdio`],
    ['QEMU=./q -b\nQEMU_FLAGS=-c', ['--qemu-append=-e'], `-c -e ${boot} -serial stdio`],
    ['QEMU=./q -b\nQEMU_FLAGS=-c', ['-q', '-serial null'], `-serial null ${boot}`],
    ['QEMU=./q', ['--grub'], ''],
    ['QEMU=./q', ['--copy=out'], ''],
    ['QEMU=./q', ['--grub', '--qemu'], `${boot} -serial stdio`],
  ])('for %j and %j', async (variables, args, expected) => {
    const s = `${variables}\nload k\nload b.dtb\n`;
    const build = pcProject({ s, k: '', 'b.dtb': '', q: '#!/bin/sh\necho "$*"\n' });
    chmodSync(build.path('q'), 0o755);
    const client = await build.run(['s', ...args], { env: { DISPLAY: ':0' } });
    expect(client.stdout.trim(), client.stderr).toBe(expected);
    expect(client.status).toBe(0);
  });
});
