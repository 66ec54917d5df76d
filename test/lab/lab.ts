// A sandbox with a real sshd. Each board is a real account whose shell is novaboot-shell; its
// users are the local account `student` with different keys, picked by host name: board@alice.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import type { Program } from './program.ts';
import { type InsideOptions, Sandbox } from './sandbox.ts';

/** `admin` is an admin of every board, and `stranger` has a key that no board knows. */
const USERS = ['alice', 'bob', 'carol', 'admin', 'stranger'];

const SET_UP = readFileSync(join(import.meta.dirname, 'lab-set-up.sh'), 'utf8');

/** The default key exchange takes a quarter of a second of CPU. */
const QUICK_LOGINS = 'echo "  KexAlgorithms curve25519-sha256" >>/home/student/.ssh/config';

const OUR_SSHD_SETTINGS = readFileSync(join(import.meta.dirname, '../../units/sshd.conf'));

/**
 * Boards have the product's defaults. But one that nothing can reset serves only one user by those,
 * so it gets handover=keep. To see it refuse, name the setting: `handover=`.
 */
function usableByAll(config: string | Buffer) {
  if (typeof config !== 'string' || /\b(handover|reset_cmd|off_cmd)=/.test(config)) return config;
  return `${config}\nhandover=keep\n`;
}

export class Lab {
  box: Sandbox;
  sshd: Program;
  private boards = 0;

  async open({ hasQuickLogins = true, hasOurSshdSettings = false } = {}) {
    this.box = await Sandbox.create();
    await this.box.sh(SET_UP + (hasQuickLogins ? QUICK_LOGINS : ''), USERS);
    if (hasOurSshdSettings)
      await this.box.sh('cat >>/run/sshd_config', [], { input: OUR_SSHD_SETTINGS });
    this.sshd = this.box.launch(['/usr/sbin/sshd', '-D', '-e', '-f', '/run/sshd_config']);
    await this.sshd.sees('Server listening');
    return this;
  }

  read(path: string, encoding: BufferEncoding = 'utf8') {
    return readFileSync(this.box.path(path), encoding);
  }

  exists(path: string) {
    return existsSync(this.box.path(path));
  }

  /** Writes a file, and the folders above it, as `user`. */
  async write(path: string, content: string | Buffer, user = 'student') {
    await this.box.sh('mkdir -p "$(dirname "$1")"; cat >"$1"', [path], { user, input: content });
  }

  publicKey(user: string) {
    return this.read(`/home/student/.ssh/${user}.pub`);
  }

  /** A new account with this ~/.novaboot-shell. */
  async addBoard(
    config: string | Buffer,
    { shell = '/usr/local/bin/novaboot-shell', name = '' } = {},
  ) {
    name ||= `board${++this.boards}`;
    await this.box.sh(`useradd -m -g novaboot -p '*' -s "$1" "$2"`, [shell, name]);
    const lines = USERS.slice(0, -1).map((user) => {
      const forced = `command="user ${user}${user === 'admin' ? ' admin' : ''}" `;
      return (shell.includes('novaboot') ? forced : '') + this.publicKey(user);
    });
    await this.write(`/home/${name}/.ssh/authorized_keys`, lines.join(''), name);
    const board = new Board(this, name);
    await board.write('.novaboot-shell', config);
    return board;
  }

  /** Starts a command as the student. */
  start(command: string[], options: InsideOptions = {}) {
    return this.box.start(command, { user: 'student', ...options });
  }

  startOnTerminal(command: string[], options: InsideOptions = {}) {
    return this.box.startOnTerminal(command, { user: 'student', ...options });
  }

  run(command: string[], options: InsideOptions = {}) {
    return this.start(command, { input: '', ...options }).exited;
  }

  /** The command lines of an account's live processes. */
  async processesOf(account: string) {
    const { stdout } = await this.box.run(['ps', '-u', account, '-o', 'stat=,args=']);
    return stdout.split('\n').filter((line) => line !== '' && !line.startsWith('Z'));
  }
}

export class Board {
  readonly home: string;

  constructor(
    readonly lab: Lab,
    readonly name: string,
  ) {
    this.home = `/home/${name}`;
  }

  /** What to give to ssh, rsync or --ssh to be that user. */
  as(user: string) {
    return `${this.name}@${user}`;
  }

  /** Starts `ssh BOARD COMMAND` with stdin open. */
  ssh(user: string, command: string, flags: string[] = [], options: InsideOptions = {}) {
    return this.lab.start(['ssh', ...flags, this.as(user), ...(command ? [command] : [])], options);
  }

  run(user: string, command: string, input: string | Buffer = '') {
    return this.ssh(user, command, [], { input }).exited;
  }

  /** Resolves once the user has the console. */
  hold(user: string, flags: string[] = []) {
    return this.ssh(user, 'console', flags).sees('novaboot-shell: Connected');
  }

  /** Resolves once the user waits. */
  queue(user: string, command = 'console', flags: string[] = []) {
    return this.ssh(user, command, flags).sees('your place in the queue');
  }

  /** Logs in, and returns the ssh flags that put a command on that connection. */
  async shareConnection(user: string) {
    const socket = `/tmp/${this.name}-${user}`;
    // ssh would not listen beside the socket of a master that was killed.
    await this.lab.box.sh('rm -f "$1"', [socket]);
    const announce = ['-o', 'PermitLocalCommand=yes', '-o', 'LocalCommand=echo ready'];
    const master = await this.ssh(user, '', ['-M', '-N', '-S', socket, ...announce]).sees('ready');
    return Object.assign(['-S', socket], { master });
  }

  async status() {
    return JSON.parse((await this.run('carol', 'status --json')).stdout);
  }

  /** A file in the account's home folder; empty if there is none. */
  read(file: string, encoding?: BufferEncoding) {
    return this.has(file) ? this.lab.read(`${this.home}/${file}`, encoding) : '';
  }

  /** A private file of the user's, which TFTP shows only in their turn; empty if there is none. */
  uploaded(user: string, file: string, encoding?: BufferEncoding) {
    return this.read(`.local/state/novaboot/uploads/users/${user}/files/${file}`, encoding);
  }

  has(file: string) {
    return this.lab.exists(`${this.home}/${file}`);
  }

  write(file: string, content: string | Buffer) {
    const written = file === '.novaboot-shell' ? usableByAll(content) : content;
    return this.lab.write(`${this.home}/${file}`, written, this.name);
  }

  /** Runs a set-up script as the account. */
  sh(script: string, args: string[] = []) {
    return this.lab.box.sh(script, args, { user: this.name });
  }

  /** Signals the novaboot-shell that serves the user. */
  async signalShellOf(user: string, signal: string) {
    const find = 'pgrep -o -u "$USER" -f "novaboot-shel[l] -c user $2"';
    await this.sh(`kill -s "$1" $(${find})`, [signal, user]);
  }

  /** A client that leaves before its board has fetched all files rightly leaves their keeper behind. */
  async expectNoProcessLeft({ mayKeepFiles = true } = {}) {
    const isUnwanted = (line: string) => !mayKeepFiles || !line.includes('withdraw-files');
    await expect
      .poll(async () => (await this.lab.processesOf(this.name)).filter(isUnwanted))
      .toEqual([]);
  }
}

/** One lab for a test file. */
export function useLab(options?: Parameters<Lab['open']>[0]) {
  const lab = new Lab();
  beforeAll(() => lab.open(options));
  afterAll(() => lab.box.destroy());
  return lab;
}

/** What a failed run says besides the line that names its turn. */
export const withoutTurnLine = (stderr: string) =>
  stderr.replace(/^novaboot: this was turn .*\n/m, '');
