// The recipes of the manual that need a board of their own.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BOARD_CONFIG } from '../../../demo/board.ts';
import { readReport } from '../../lab/junit.ts';
import { PC_CLOCK } from '../../lab/kernel-arguments.ts';
import { useLab } from '../../lab/lab.ts';
import { recipe } from '../../lab/recipes.ts';
import { startQemu } from '../../lab/uboot-board.ts';

const lab = useLab();
const INSTALLER = '/usr/lib/debian-installer/images/12/amd64/text/debian-installer/amd64';
const sh = (script: string, options = {}) => lab.run(['sh', '-c', script], options);

/** A real shell for a system, which a reset starts anew with the uploaded "kernel" in its folder. */
const SHELL_BOARD = `
boot_shell() {
  while read -r _; do
    kill $! 2>&-
    socat - EXEC:'sh -i',pty,stderr,setsid,ctty <&3 &
  done 3<&0 <>power
}
press_reset() {
  [ -e glitched ] || { touch glitched; return 1; }
  echo >power
}
console_cmd=boot_shell reset_cmd=press_reset`;

test('git bisect finds the commit, through a lab fault and a broken build', async () => {
  const board = await lab.addBoard(SHELL_BOARD);
  await board.sh('mkfifo power');
  const cwd = '/home/student/bisect';
  await lab.write(`${cwd}/try`, recipe('exit 125', '', 'holding.md'));
  // This machine's sh stands in for the board, and its uptime would show that no kernel has started.
  await lab.write(`${cwd}/linux`, 'copy kernel\n');
  await lab.write(`${cwd}/reproducer`, '#!/bin/sh\n! grep bug tftproot/kernel\n');
  await lab.write(
    `${cwd}/Makefile`,
    '.PHONY: kernel\nkernel:\n\t! grep typo source\n\tcp source $@\n',
  );
  const history = `chmod +x try reproducer; git init -q
    git config user.name alice; git config user.email alice@example.com
    for step in first second third typo fixed bug bug2 bug3; do
      echo $step >source; git add source; git commit -qm "Step $step"
    done; git bisect start HEAD HEAD~7`;
  await lab.box.sh(history, [], { user: 'student', cwd });
  const { output, status } = await sh(recipe('git bisect run', board.as('alice'), 'holding.md'), {
    cwd,
  });
  expect(output).toMatch(/is the first bad commit.*Step bug\n.*Error 1.*trying again/s);
  expect(status).toBe(0);
});

test('the report tells of the last attempt alone, and of the command of --hold', async () => {
  const board = await lab.addBoard(SHELL_BOARD);
  await board.sh('mkfifo power');
  const args = [
    '/dev/null',
    `--ssh=${board.as('alice')}`,
    '--retry=1',
    '--run=true',
    '--junit=r.xml',
    '--hold=exit 3',
  ];
  expect((await lab.run(['novaboot', ...args])).status).toBe(3);
  expect(readReport(lab.read('/home/student/r.xml')).verdicts).toEqual([
    'novaboot: boot: passed',
    'novaboot: true: passed',
    'novaboot: end: failure',
  ]);
});

test("ssh logs in to the board's dropbear through --forward", async () => {
  const config = recipe('connect_ssh', '', 'holding.md').replace('192.0.2.10:22', '127.0.0.1:2200');
  const board = await lab.addBoard(`${BOARD_CONFIG}\ntarget_config=\n${config}`);
  const makeInitrd = readFileSync(`${import.meta.dirname}/../../lab/dropbear-initrd.sh`, 'utf8');
  await lab.box.sh(makeInitrd, [
    `${INSTALLER}/initrd.gz`,
    '/home/student/.ssh/alice.pub',
    '/srv/initrd',
  ]);
  const pc = [
    ...['qemu-system-x86_64', '-m', '256', '-display', 'none', '-S'],
    ...[
      '-kernel',
      `${INSTALLER}/linux`,
      '-initrd',
      '/srv/initrd',
      '-append',
      `console=ttyS0 quiet ${PC_CLOCK}`,
    ],
    ...['-serial', 'unix:serial,server,nowait', '-monitor', 'unix:monitor,server,nowait'],
    ...['-nic', 'user,model=e1000,restrict=on,hostfwd=tcp:127.0.0.1:2200-:22'],
  ];
  await startQemu(board, pc);
  await lab.write('/home/student/linux', '');
  // The lab's ssh settings name the server's key, which is not the board's.
  await lab.box.sh("sed -i 's/^Host \\*$/Match !user root/' /home/student/.ssh/config");
  const login = await sh(recipe('--forward=2222', board.as('alice'), 'holding.md'), {
    input: 'hostname; exit 42\n',
  });
  expect(login, login.stderr).toMatchObject({ status: 42, stdout: 'the-board\n' });
}, 300_000);

/** Thumb code that enables an STM32's USART1, and writes to it the text that follows. */
function firmware(text: string) {
  const vectors = [0x1000, 0x2000, 0x0009, 0x0800];
  const setUp = [0x4805, 0xa206, 0xf242, 0x0108, 0x60c1];
  const loop = [0x7811, 0x3201, 0x2900, 0xd0fe, 0x6041, 0xe7f9, 0xbf00];
  const code = Uint16Array.from([...vectors, ...setUp, ...loop, 0x1000, 0x4001]);
  return Buffer.concat([Buffer.from(code.buffer), Buffer.from(`${text}\0`)]);
}

/** A real one takes seconds, by when picocom has set the line up, which empties it. */
const ST_FLASH = `#!/bin/sh
test -s "$3" || exit
until [ "$(stty -F ttyACM0 speed)" = 115200 ]; do sleep 0.05; done
gdb-multiarch -nx -batch -ex 'target remote gdb' -ex "restore $3 binary $4" \\
  -ex 'monitor system_reset' -ex detach
`;

test('reset_cmd flashes a microcontroller', async () => {
  await lab.write('/usr/local/bin/st-flash', ST_FLASH, 'root');
  await lab.box.sh('chmod 755 /usr/local/bin/st-flash');
  const board = await lab.addBoard(
    recipe('st-flash', '', 'bare-metal.md').replace('/dev/ttyACM0', 'ttyACM0'),
  );
  const qemu =
    'qemu-system-arm -M netduinoplus2 -display none -S -serial stdio -gdb unix\\:gdb\\,server\\,nowait';
  lab.start(['socat', 'PTY,link=ttyACM0,rawer', `EXEC:${qemu}`], { user: board.name });
  await expect.poll(() => board.has('gdb')).toBe(true);
  const flash = async (image: Buffer | string) => {
    await lab.write('/home/student/firmware.bin', image);
    return sh(recipe('copy firmware.bin', board.as('alice'), 'bare-metal.md'));
  };
  const flashed = await flash(firmware('build 2: PASSED\n'));
  expect(flashed).toMatchObject({ status: 0, stdout: expect.stringContaining('build 2: PASSED') });
  expect((await flash('')).status).toBe(4);
});
