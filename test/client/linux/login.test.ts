// A real getty and login, on a pty in a sandbox that has its own accounts.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { project } from '../../lab/project.ts';
import { Sandbox } from '../../lab/sandbox.ts';
import { type Line, wire } from '../../lab/serial-board.ts';

const PASSWORD = "pä ss:'wd";
const SECRET = /ss:'wd/;
let box: Sandbox;
let consoles = 0;

beforeAll(async () => {
  box = await Sandbox.create();
  const setUp = `useradd -m -s /bin/bash alice; echo "alice:$1" | chpasswd -c SHA256; passwd -d root
    sed -i '/pam_faildelay\\|pam_motd\\|pam_lastlog\\|pam_loginuid/d' /etc/pam.d/login
    sed -i '/pam_unix/s/$/ nodelay/' /etc/pam.d/common-auth`;
  await box.sh(setUp, [PASSWORD]);
});
afterAll(() => box.destroy());

const GETTY = 'agetty -J -L "${tty#/dev/}" vt100';

async function atGetty(line: Line = {}, program = GETTY) {
  const build = project();
  const device = `/run/console${++consoles}`;
  const board = box.start(['socat', '-d', '-d', `PTY,link=${device}`, 'STDIO']);
  await board.sees('starting data transfer loop');
  const init = `tty=$(readlink "$1"); while :; do setsid -w ${program}; done`;
  box.start(['sh', '-c', init, 'init', device]);
  await board.sees(/(login|continue\)): /);
  await wire(board, build.path('tty'), line);
  const run = (args: string[], env = {}) =>
    build.novaboot(['/dev/null', '--serial=tty', ...args], { env });
  return { ...build, run };
}

test('logs in as root without a password by default', async () => {
  const rig = await atGetty();
  const client = await rig.run(['--run=id -un']);
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'root\n' });
});

test('a password opens the account and shows nowhere, even if the board echoes it', async () => {
  const line: Line = {};
  const rig = await atGetty(line);
  const refused = await rig.run(['--login=alice:wrong', '--run=id -un']);
  expect(refused.stderr).toMatch(/the board refused the login of alice; check --login.*\n$/);
  expect(refused.status).toBe(5);

  let echo = '';
  line.toBoard = (bytes) => (SECRET.test(bytes) ? (echo = bytes) : bytes);
  line.fromBoard = (bytes) => [echo + bytes, (echo = '')][0];
  const args = ['--login=alice', '--run=id -un', '--debug', '--log=log', '--junit=report.xml'];
  const client = await rig.run(args, { NOVABOOT_PASSWORD: PASSWORD });
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'alice\n' });
  for (const text of [client.stderr, rig.read('log'), rig.read('report.xml')]) {
    expect(text).toContain('Password: ');
    expect(text).not.toMatch(SECRET);
  }
});

test("systemd's emergency mode gets root's password, or is named", async () => {
  await box.sh('echo "root:$1" | chpasswd -c SHA256', [PASSWORD]);
  onTestFinished(() => box.sh('passwd -d root'));
  const emergency = `sh -c 'echo You are in emergency mode.; exec sulogin' <>$tty >&0 2>&0`;
  const line: Line = {};
  const rig = await atGetty(line, emergency);
  // Ctrl-D ends this sulogin, so that the client sees the next one start.
  line.toBoard = () => ((line.toBoard = undefined), '\x04');
  const refused = await rig.run(['--run=id -un']);
  expect(refused.stderr).toContain("in emergency mode, and the board wants root's password");
  expect(refused.status).toBe(5);
  const client = await rig.run(['--run=id -un'], { NOVABOOT_PASSWORD: PASSWORD });
  expect(client, client.stderr).toMatchObject({ status: 0, stdout: 'root\n' });
});
