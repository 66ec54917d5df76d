// One login to one account, through the system's OpenSSH, as a ControlMaster.
import type { ChildProcess } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../../../../process/deadline.ts';
import { type Exit, exitOf } from '../../../../process/exit.ts';
import { ownScript } from '../../../../process/installation.ts';
import { spawn } from '../../../../process/spawn.ts';
import { runIfWeDie } from '../../../../process/watchdog.ts';
import { Failure } from '../../../../text/failure.ts';
import { collectText, meaningfulLines } from '../../../runtime/collect-text.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { removeFolder } from '../../../runtime/scratch.ts';
import { requireTool } from '../../../runtime/tools.ts';
import { Link } from '../link/link.ts';
import { LoginFailure } from './login-failure.ts';
import { makeSocketFolder, socketOr } from './socket-folder.ts';
import { sshVariables } from './ssh-config.ts';

const MASTER_EXIT_MS = 1000;
/** Longer than sshd's default LoginGraceTime, which ends a login that waits for an answer. */
const LOGIN_SECONDS = 180;

/** These override whatever in ~/.ssh/config would break a master, or hide why it failed. */
const MASTER_OPTIONS = [
  // Before 8.7, OpenSSH does not know the next one. Naming it would drop the user's own list.
  'IgnoreUnknown=*',
  'ForkAfterAuthentication=no',
  'ControlPersist=no',
  'RemoteCommand=none',
  'RequestTTY=no',
  'PermitLocalCommand=no',
  'ExitOnForwardFailure=no',
  'LogLevel=INFO',
  // After a drop of two minutes, TCP may take as long again to send anew.
  'ServerAliveInterval=15',
  'ServerAliveCountMax=20',
];

export class SshConnection {
  readonly link: Link;
  /** Rejects with the reason if the login fails. */
  readonly ready: Promise<void>;
  isOpen = true;
  private readonly folder: string;
  private readonly master: ChildProcess;
  private readonly masterExit: Promise<Exit>;
  private readonly dismissWatchdog: () => void;
  private closing?: Promise<void>;

  constructor(scope: Scope, name: string, connectSeconds: number) {
    const ssh = requireTool('ssh');
    this.folder = makeSocketFolder();
    this.link = new Link(scope, name, join(this.folder, 'ssh'));
    // ssh asks for a security key's touch only on a stderr that is a terminal.
    const log = scope.io.stderr.isTTY ? join(this.folder, 'log') : undefined;
    const options = [...MASTER_OPTIONS, `ConnectTimeout=${connectSeconds}`];
    const args = [
      ...['-M', '-N', '-a', '-x', '-S', this.link.socket, ...(log ? ['-E', log] : [])],
      ...options.flatMap((option) => ['-o', option]),
    ];
    const [sh, script] = ownScript('ssh-master');
    this.master = spawn(sh, [script, 'run', ssh, ...args, '--', name], {
      env: { ...process.env, ...sshVariables() },
      stdio: ['ignore', 'ignore', log ? 'inherit' : 'pipe'],
    });
    this.masterExit = exitOf(this.master).finally(() => (this.isOpen = false));
    this.dismissWatchdog = runIfWeDie([sh, script, 'sweep', String(this.master.pid), this.folder]);
    scope.defer(() => this.close());
    this.ready = this.logIn(log);
  }

  /** Gives up the board at once, or our place in its queue. */
  close(): Promise<void> {
    this.isOpen = false;
    return (this.closing ??= (async () => {
      this.master.kill();
      if (!(await within(MASTER_EXIT_MS, this.masterExit))) this.master.kill('SIGKILL');
      await removeFolder(this.folder);
      this.dismissWatchdog();
    })());
  }

  private async logIn(log: string | undefined): Promise<void> {
    const { name, socket } = this.link;
    const piped = this.master.stderr && collectText(this.master.stderr);
    // A proxy command may outlive ssh, and keep its stderr open.
    const closed = exitOf(this.master, 'close');
    const ended = this.masterExit.then((exit) => within(MASTER_EXIT_MS, closed).then(() => exit));
    // ssh makes its control socket once it has logged in.
    const outcome = await within(
      LOGIN_SECONDS * 1000,
      socketOr(socket, ended).then((exit) => ({ exit })),
    );
    const said = piped?.() ?? (log && existsSync(log) ? readFileSync(log, 'utf8') : '');
    const lines = meaningfulLines(said);
    if (outcome && !outcome.exit) return lines.forEach((line) => this.link.scope.io.say(line));
    await this.close();
    if (outcome?.exit) throw new LoginFailure(name, outcome.exit, lines);
    const message = `cannot connect to ${name}: the login did not finish within ${LOGIN_SECONDS} s`;
    throw new Failure(message, ExitStatus.labFault);
  }
}
