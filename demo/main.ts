// A whole lab in a temporary folder, and the real client booting Linux and running a command.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Io } from '../client/runtime/io.ts';
import { Scope } from '../client/runtime/scope.ts';
import { makeScratchFolder } from '../client/runtime/scratch.ts';
import { requireTool, runTool } from '../client/runtime/tools.ts';
import { within } from '../process/deadline.ts';
import { exitOf } from '../process/exit.ts';
import { ownProgram } from '../process/installation.ts';
import { startSubprocess } from '../process/subprocess.ts';
import { spawn } from '../process/spawn.ts';
import { reportFailure } from '../text/failure.ts';
import { shellQuote } from '../text/shell-quote.ts';
import { BOARD_CONFIG, kernelPath, makeInitrdCommand, qemuCommand } from './board.ts';
import { type LabServer, startServer } from './server.ts';

const LEAVING_MS = 3000;
const USERS = ['you', 'guest'];
const COMMAND = 'uname -a';
const KERNEL_ARGS = 'console=ttyAMA0 quiet';
/** With these, a user brings only a kernel. */
const BASE = `base_args='${KERNEL_ARGS}'\nbase_initrd=base.gz\n`;
const SCRIPT = `load vmlinuz ${KERNEL_ARGS}\nload initrd.gz\n`;

const scope = new Scope(new Io(process));
const lab = makeScratchFolder(scope);
const home = join(lab, 'board');
const build = join(lab, 'build');
const bin = join(lab, 'bin');
const isAttended = process.stdin.isTTY && process.stdout.isTTY;
const sshConfigOf = (user: string): string => join(lab, `${user}.conf`);

/** The board prints it once Linux is up, where the boot messages cannot scroll it away. */
function invitation(): string {
  if (!isAttended) return '';
  const ssh = shellQuote(['ssh', '-F', sshConfigOf('guest'), 'board@lab']);
  return `
This is the board's shell. Type ~~. to leave. To be a second user, try these in another terminal:
  ${ssh}
  ${ssh} status
`;
}

async function makeLinux(): Promise<void> {
  mkdirSync(build);
  copyFileSync(kernelPath('armhf'), join(build, 'vmlinuz'));
  await runTool(scope, [...makeInitrdCommand('armhf', join(build, 'initrd.gz')), invitation()]);
  copyFileSync(join(build, 'initrd.gz'), join(home, 'tftproot', 'base.gz'));
}

function startBoard(): void {
  mkdirSync(join(home, 'tftproot'), { recursive: true });
  writeFileSync(join(home, '.novaboot-shell'), BOARD_CONFIG + BASE);
  for (const user of USERS)
    writeFileSync(join(home, `default_boot-${user}`), `BUILDDIR=../build\n${SCRIPT}`);
  const qemu = startSubprocess(qemuCommand('armhf'), {
    cwd: home,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  scope.defer(() => qemu.end());
}

async function makeKey(name: string): Promise<Buffer> {
  await runTool(scope, [
    'ssh-keygen',
    '-q',
    '-t',
    'ed25519',
    '-N',
    '',
    '-C',
    name,
    '-f',
    join(lab, name),
  ]);
  return readFileSync(join(lab, `${name}.pub`));
}

function addProgram(name: string, command: readonly string[]): void {
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, name), `#!/bin/sh\nexec ${shellQuote(command)} "$@"\n`, { mode: 0o755 });
}

async function startSsh(): Promise<LabServer> {
  const keys = new Map<string, Buffer>();
  for (const user of USERS) keys.set(user, await makeKey(user));
  writeFileSync(join(lab, 'known_hosts'), `lab ${String(await makeKey('host'))}`);
  const server = await startServer({ home, keys, hostKey: readFileSync(join(lab, 'host')) });
  for (const user of USERS) {
    const settings = [
      ...['HostName 127.0.0.1', `Port ${server.port}`, 'HostKeyAlias lab', 'IdentitiesOnly yes'],
      ...[`IdentityFile "${join(lab, user)}"`, `UserKnownHostsFile "${join(lab, 'known_hosts')}"`],
    ];
    writeFileSync(sshConfigOf(user), `${settings.join('\n')}\n`);
  }
  // The client runs the first ssh on its PATH; this one leaves your ~/.ssh out of it.
  addProgram('ssh', [requireTool('ssh'), '-F', sshConfigOf('you')]);
  return server;
}

async function runClient(): Promise<number> {
  const args = isAttended
    ? ['--ssh=board@lab', `--hold=novaboot vmlinuz --interactive && novaboot --run="${COMMAND}"`]
    : ['vmlinuz', '--ssh=board@lab', `--run=${COMMAND}`, '--exiton-timeout=300'];
  process.stderr.write(`demo: running novaboot ${shellQuote(args)}\n`);
  const [node, client] = ownProgram('novaboot');
  addProgram('novaboot', [node, client]);
  const PATH = [bin, process.env.PATH].join(delimiter);
  const env = { ...process.env, PATH, NOVABOOT_CONFIG: '/dev/null', NOVABOOT_TARGET: '' };
  return (await exitOf(spawn(node, [client, ...args], { cwd: build, env, stdio: 'inherit' })))
    .status;
}

async function demo(): Promise<number> {
  process.stderr.write(`demo: starting a lab with one QEMU board in ${lab}\n`);
  startBoard();
  const [server] = await Promise.all([startSsh(), makeLinux()]);
  const status = await runClient();
  if (!(await within(LEAVING_MS, server.whenIdle()))) {
    process.stderr.write('demo: the second user has the board; the lab stops when they leave\n');
    await server.whenIdle();
  }
  return status;
}

const status = await demo().catch((error: unknown) => reportFailure('demo', error));
await scope.close();
process.exit(status);
