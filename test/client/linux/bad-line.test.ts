// Lines that lose and change bytes, and consoles at which no shell answers.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../../lab/project.ts';
import { type Fault, kernelMessages, serialBoard } from '../../lab/serial-board.ts';

/** Changes the first occurrence of each text, in turn. */
function once(...changes: [RegExp, string][]): Fault & { left: unknown[] } {
  const fault = (bytes: string) =>
    changes[0]?.[0].test(bytes) ? bytes.replace(...changes.shift()) : bytes;
  return Object.assign(fault, { left: changes });
}

test('each request is carried out once, whichever of its bytes is lost or changed', async () => {
  const data = randomBytes(8000);
  const toBoard = once(
    [/has setsid/, 'has setsix'],
    [/echo once/, 'echo one'],
    [/(put_block \d.*\n.*\n.*\n.{9})./, '$1*'],
    [/(put_block \d.*\n.*\n.*\n.{1000})\n/, '$1'],
  );
  const fromBoard = once([/exit 10 10/, 'exit 0 10'], [/(\n[\w+/]{40})[\w+/]/, '$1']);
  const rig = await serialBoard(['dash', '-i'], { files: { data }, toBoard, fromBoard });
  const client = await rig.run([
    ...['--run=echo once >>count; cat count', '--put=data', '--run=exit 10', '--get=data:back'],
  ]);
  expect(client, client.stderr).toMatchObject({ status: 7, stdout: 'once\n' });
  expect(rig.bytes('back').equals(data)).toBe(true);
  expect([...toBoard.left, ...fromBoard.left]).toEqual([]);
});

test('files survive a UART that overruns, and a kernel without time stamps', async () => {
  const data = randomBytes(3000);
  const rig = await serialBoard(['busybox', 'sh'], {
    files: { data },
    toBoard: (bytes) => bytes.replace(/([\w+/]{300})[\w+/]{8}/g, '$1'),
    fromBoard: kernelMessages(701, 'usb 1-1: new device'),
  });
  const client = await rig.run(['--put=data', '--get=data:back']);
  expect(client.status, client.stderr).toBe(0);
  expect(rig.bytes('back').equals(data)).toBe(true);
});

test('a shell left inside a quote is brought back', async () => {
  const rig = await serialBoard(['setsid', '-w', 'dash', '-i']);
  rig.board.type("echo 'unfinished\n");
  await rig.board.sees('> ');
  expect(await rig.run(['--run=echo fine'])).toMatchObject({ status: 0, stdout: 'fine\n' });
});

test('the time limits stay in force', async () => {
  const rig = await serialBoard(['dash', '-i']);
  const silent = await rig.run(['--run=echo begun; sleep 600', '--silence-timeout=5']);
  expect(silent).toMatchObject({ status: 6, stdout: 'begun\n' });
  expect(silent.stderr).toContain('printed nothing for 5 s');
  rig.line.toBoard = () => '';
  const dead = await rig.run(['--run=true', '--exiton-timeout=0.2']);
  expect([dead.status, dead.stderr]).toEqual([6, expect.stringContaining('a shell')]);
});

/** A console on which `program` runs after the reset, as a system's init would. */
async function booting(program: string, ...args: string[]) {
  const build = project({
    init: `#!/bin/sh\nwhile [ ! -e reset ]; do sleep 0.05; done\n${program}\n`,
  });
  return build.novaboot(['/dev/null', '--remote-cmd=./init', '--reset-cmd=touch reset', ...args]);
}

test('answers what a system asks before it gives a shell', async () => {
  const init = String.raw`printf 'Please press Enter to activate this console. '; read -r _
    stty -icanon; printf '\n\033[999;999H\033[6n'; head -c 8 >size; stty icanon; exec dash -i`;
  const client = await booting(init, '--run=cat size');
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: '\x1b[24;80R' });
  expect(client.stderr).not.toContain('\x1b[6n');
});

test("a bootloader's prompt is no shell", async () => {
  const client = await booting("while printf '=> '; do read -r _; done", '--run=true');
  expect(client.stderr).toContain(`the board is at its bootloader's prompt, "=>"`);
  expect(client.status).toBe(5);
});

test('after a restart, nothing is typed and no banner passes for output; a false alarm is harmless', async () => {
  const rig = await serialBoard(['dash', '-i']);
  const kernelSays = (words: string) => String.raw`printf '[    9.000000] ${words}\r\n' >$CONSOLE`;
  const alarm = await rig.run([`--run=${kernelSays('Kernel panic - not syncing')}; echo alive`]);
  expect(alarm).toMatchObject({ status: 0, stdout: 'alive\n' });

  let typedLate = '';
  const reboot = `${kernelSays('reboot: Restarting system')}; echo Firmware; sleep 600`;
  const wait = 'until [ -e go ]; do sleep 0.02; done';
  const client = await rig.start([`--run=echo before; ${wait}; ${reboot}`]).sees('before');
  writeFileSync(rig.path('board/go'), '');
  await client.sees('Restarting');
  rig.line.toBoard = (bytes) => (typedLate += bytes);
  expect(await client.exited).toMatchObject({ status: 5, stdout: 'before\n' });
  expect(client.stderr).toMatch(/Firmware\n.*went down before .*: reboot: Restarting system\n$/);
  expect(typedLate).toBe('');
});
