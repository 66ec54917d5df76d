// A board account in a container. Its relay is a file that lists each switching.
import { appendFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import type { Container } from './container.ts';

export const SWITCH_UNIT = 'novaboot-delayed-power-off.service';

export const RELAY_CONFIG = `
console_cmd='echo console is up; cat'
reset_cmd=true
handover=keep
on_cmd='echo on >>~/relay'
off_cmd='echo off >>~/relay'
target_config=--uboot
`;

export class PoweredBoard {
  constructor(
    private readonly server: Container,
    readonly name: string,
  ) {}

  static async create(server: Container, name: string, extraConfig = '') {
    await server.sh('adduser-novaboot --key .ssh/id_ed25519.pub "$1"', [name]);
    const board = new PoweredBoard(server, name);
    board.configure(RELAY_CONFIG + extraConfig);
    await server.sh('install -o "$1" /dev/null "/home/$1/relay"', [name]);
    return board;
  }

  configure(lines: string) {
    appendFileSync(this.server.path(`/home/${this.name}/.novaboot-shell`), `${lines}\n`);
  }

  get timer() {
    return `novaboot-power-off@${this.name}.timer`;
  }

  /** What `systemctl edit` writes. */
  async setDelay(delay: string) {
    const folder = `/etc/systemd/system/${this.timer}.d`;
    await this.server.sh('mkdir -p "$1"', [folder]);
    writeFileSync(this.server.path(`${folder}/override.conf`), `[Timer]\nOnActiveSec=${delay}\n`);
    await this.server.sh('systemctl daemon-reload');
  }

  ssh(command: string, input = '') {
    return this.server.run(['ssh', `${this.name}@localhost`, command], { input });
  }

  /** Runs a script in an admin's `shell`. It must succeed. */
  async inShell(script: string) {
    const { status, output } = await this.ssh('shell', `set -e\n${script}\n`);
    expect(status, output).toBe(0);
    return output;
  }

  /** In a login of its own: one that meets its user manager half-way down may get none. */
  async withUserManager(script: string) {
    await this.loggedOut();
    await this.inShell(script);
    await this.loggedOut();
  }

  enable() {
    return this.withUserManager(`systemctl --user enable ${SWITCH_UNIT}`);
  }

  connect() {
    return this.server.start(['ssh', `${this.name}@localhost`, 'console']);
  }

  hold() {
    return this.connect().sees('console is up');
  }

  /** A whole session that ends at once. */
  async visit() {
    const { status, output } = await this.ssh('console');
    expect(status, output).toBe(0);
  }

  switchings() {
    return this.server.read(`/home/${this.name}/relay`).trim().replaceAll('\n', ' ');
  }

  async property(unit: string, name = 'ActiveState') {
    return (await this.server.sh('systemctl show --value -p "$2" "$1"', [unit, name])).trim();
  }

  reaches(unit: string, state: string) {
    return expect.poll(() => this.property(unit), { interval: 200 }).toBe(state);
  }

  /** Waits until the account's last login, and so its user manager, has ended. */
  loggedOut() {
    const users = () => this.server.sh('loginctl list-users --no-legend');
    return expect.poll(users, { interval: 200 }).not.toContain(` ${this.name} `);
  }
}
