// No user reaches the menu of a terminal program, or a debug server, behind a stream.
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfig } from '../../shell/account/config.ts';
import { findWaysOut } from '../../shell/console/guard.ts';
import { useLab } from '../lab/lab.ts';
import { scratchFolder } from '../lab/program.ts';

const lab = useLab();

/** The key of each menu, or `closed` for a stream that only admins get. */
async function waysOut(config: string) {
  const home = scratchFolder();
  mkdirSync(`${home}/bin`);
  writeFileSync(`${home}/bin/serial`, '#!/bin/sh\n# was: tio\nexec picocom -b 9600 "$1"\n');
  writeFileSync(`${home}/common`, 'port() { minicom -D "$1"; }\n');
  writeFileSync(`${home}/.novaboot-shell`, config);
  vi.stubEnv('HOME', home);
  vi.stubEnv('PATH', `${home}/bin:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const [variable] = /\w+(?==[^\n]*$)/.exec(config.split('\n').at(-1));
  const ways = await findWaysOut(await loadConfig(), variable);
  return ways.map(({ key }) => key ?? 'closed').join();
}

test.each([
  ["console_cmd='picocom -b 115200 /dev/ttyUSB0'", 'A'],
  ["console_cmd='picocom -qn /dev/ttyUSB0'", ''],
  ["flags=--no-escape\nconsole_cmd='picocom $flags /dev/ttyUSB0'", ''],
  [`console_cmd='picocom --send-cmd "" --receive-cmd= /dev/ttyUSB0'`, ''],
  [`console_cmd='picocom --send-cmd "" /dev/ttyUSB0'`, 'A'],
  ["console_cmd='picocom -e x /dev/ttyUSB0'", 'closed'],
  ["console_cmd='pkill tio; sudo -n /usr/bin/picocom /dev/ttyUSB0'", 'A'],
  ["program=picocom\nconsole_cmd='exec $program /dev/ttyUSB0'", 'A'],
  ['open() { exec picocom /dev/ttyUSB0; }\nconsole_cmd=open', 'A'],
  [`console_cmd='ssh -t rack "picocom /dev/ttyUSB0"'`, 'A'],
  ["console_cmd='serial /dev/ttyUSB0'", 'A'],
  ["console_cmd='timeout 1h ~/bin/serial /dev/ttyUSB0'", 'A'],
  [". ~/common\nconsole_cmd='port /dev/ttyUSB0'", 'closed'],
  ["console_cmd='telnet rack 7001'", ']'],
  ["console_cmd='telnet -8E rack 7001'", ''],
  ["console_cmd='python3 -m serial.tools.miniterm /dev/ttyUSB0'", 'T'],
  ["console_cmd='qemu-system-arm -M virt -nographic'", 'A'],
  ["console_cmd='qemu-system-arm -M virt -display none -serial stdio'", ''],
  ["console_cmd='screen /dev/ttyUSB0'", 'closed'],
  ["console_cmd='tio /dev/ttyUSB0'\ndefault_cmd='run_novaboot linux -i'", 'closed'],
  ["console_cmd='tio /dev/ttyUSB0'\ndefault_cmd='echo no screen here'", ''],
  ["connect_gdb='sudo riscv-openocd -f board.cfg'", 'closed'],
  ["connect_gdb='socat - EXEC:openocd,pty'", 'closed'],
  ["connect_gdb='pyocd gdbserver'", 'closed'],
  ["connect_gdb='nc localhost 3333'", 'closed'],
  ["connect_gdb='socat - TCP:127.0.0.1:1234,nodelay'", 'closed'],
  ["connect_gdb='socat - TCP:board:1234'", ''],
])('%j has the ways out %j', async (config, ways) => expect(await waysOut(config)).toBe(ways));

/** The board answers each line, and names any Ctrl-A in it. */
async function boardBehind(program: string) {
  const board = await lab.addBoard(`console_cmd='${program} port'`);
  const echo = 'SYSTEM:cat -v,pty,raw,echo=0';
  const port = lab.start(['socat', '-dd', `PTY,link=${board.home}/port,raw,echo=0`, echo], {
    user: board.name,
  });
  onTestFinished(() => port.kill());
  await port.sees('starting data transfer');
  return board;
}

test("a user gets picocom's console without its menu, and an admin with it", async () => {
  const board = await boardBehind('picocom');
  for (const flag of ['-tt', '-T']) {
    const alice = await (await board.hold('alice', [flag])).sees('Terminal ready');
    alice.type('\x01\x13over\n');
    await alice.sees('^Sover');
    await expect.poll(() => alice.output).toContain('Ctrl-A is not passed on');
    expect(alice.output).not.toContain('*** file');
    alice.kill();
  }
  const admin = await (await board.hold('admin', ['-tt'])).sees('Terminal ready');
  admin.type('\x01\x13');
  await admin.sees('*** file');
});

test("only an admin gets tio's console or a debugger, and a user need not wait to hear it", async () => {
  const board = await boardBehind('tio');
  await (await board.hold('admin', ['-tt'])).sees('Connected');
  for (const run of [
    board.run('alice', 'console'),
    board.run('alice', ''),
    lab.run(['novaboot', `--ssh=${board.as('alice')}`, '--hold=true']),
  ]) {
    const { status, stderr } = await run;
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining("admins, since tio's")]);
  }

  const debugged = await lab.addBoard("console_cmd=cat connect_gdb='echo open; : openocd'");
  const connection = await debugged.shareConnection('alice');
  await debugged.hold('alice', connection);
  const connect = () => debugged.ssh('alice', 'connect gdb', connection, { input: '' }).exited;
  expect(await connect()).toMatchObject({
    status: 64,
    stdout: '',
    stderr: expect.stringContaining('set unguarded=connect_gdb'),
  });
  await debugged.sh('printf "\\nunguarded=connect_gdb\\n" >>.novaboot-shell');
  expect(await connect()).toMatchObject({ status: 0, stdout: 'open\n' });
});
