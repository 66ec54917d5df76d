// Plays a profile: U-Boot's autoboot, line editor and commands, as far as a client can tell.
import type { Profile } from './profile.ts';

const LINE_BYTES = 256;
const CTRL_C = '\x03';

class PowerCut extends Error {}

export class Simulator {
  readonly commands: string[] = [];
  /** What has been started, in order: a file's name, 'stale kernel' or 'installed system'. */
  readonly started: string[] = [];
  private inRam = 'stale kernel';
  private readonly timers: NodeJS.Timeout[] = [];
  private keys = '';
  private onKey?: () => void;
  private lastCommand = '';
  /** Counts power cycles. What an earlier one was doing ends at its next pause. */
  private life = 0;

  constructor(
    private readonly profile: Profile,
    private readonly write: (bytes: string) => void,
    private readonly sizeOf: (file: string) => number,
  ) {
    if (profile.restOfStartup !== undefined) this.powerCycle(profile.restOfStartup);
    if (profile.initially === 'prompt') this.live(() => this.shell(false));
    if (profile.initially === 'installed') this.live(() => this.play('{0s}tick\n{1s}{again}'));
  }

  press(keys: string) {
    this.keys = (this.keys + keys).slice(0, this.profile.fifo);
    this.onKey?.();
  }

  powerCycle(startup = this.profile.startup) {
    this.keys = this.lastCommand = '';
    this.live(async () => {
      await this.play(startup);
      if (await this.autoboot()) return this.shell(true);
      this.started.push('installed system');
      await this.play(this.profile.installed);
    });
  }

  /** A timer that `powerOff` cancels. */
  after(milliseconds: number, work: () => void) {
    this.timers.push(setTimeout(work, milliseconds));
  }

  powerOff() {
    this.life++;
    this.timers.forEach((timer) => clearTimeout(timer));
  }

  private live(work: () => Promise<unknown>) {
    this.life++;
    work().catch((error) => {
      if (!(error instanceof PowerCut)) throw error;
    });
  }

  private print(text: string) {
    this.write(text.replaceAll('\n', '\r\n'));
  }

  private async pause(milliseconds: number, endsAtKey = false) {
    const { life } = this;
    await new Promise<void>((resolve) => {
      if (milliseconds < Infinity) this.after(milliseconds, resolve);
      if (endsAtKey) this.onKey = resolve;
    });
    if (life !== this.life) throw new PowerCut();
  }

  /** Resolves to '' if no key comes in time. */
  private async readKey(until = Infinity) {
    if (this.keys === '' && Date.now() < until) await this.pause(until - Date.now(), true);
    const key = this.keys.charAt(0);
    this.keys = this.keys.slice(1);
    return key;
  }

  private async play(log: string, file = '') {
    for (const [index, part] of log.split(/\{([\d.]+s|[a-z]+)\}/).entries()) {
      if (index % 2 === 0) this.print(part);
      else if (/^\d/.test(part)) await this.pause(parseFloat(part) * 1000);
      else if (part === 'flush') this.keys = '';
      else if (part === 'nokey') await this.play(this.keys === '' ? '' : '{hang}');
      else if (part === 'load') this.load(file);
      else if (part === 'again') await this.play(log, file);
      else if (part === 'receive') await this.profile.receive(() => this.readKey(), this.write);
      else if (part === 'run') await this.runKernel();
      else {
        if (part === 'restart') this.powerCycle();
        throw new PowerCut();
      }
    }
  }

  private load(file: string) {
    if (this.inRam === 'stale kernel') this.inRam = file;
    const size = this.sizeOf(file);
    this.print(`Bytes transferred = ${size} (${size.toString(16)} hex)\n`);
  }

  private runKernel() {
    this.started.push(this.inRam);
    return this.play(`${this.profile.kernel}{hang}`);
  }

  /** Resolves to whether it was stopped. */
  private async autoboot() {
    const { menu, password, countdown, delay } = this.profile;
    if (password && !password.question) {
      this.print(countdown);
      return this.readPassword(Date.now() + delay * 1000);
    }
    if (!(await (menu ? this.menu() : this.countdown()))) return false;
    for (let tries = 0; password && tries < 3; tries++) {
      this.print(password.question);
      if (await this.readPassword()) return true;
    }
    return !password;
  }

  private async readPassword(until = Infinity) {
    const { text, echoes } = this.profile.password;
    let typed = '';
    for (let key; (key = await this.readKey(until)) && !/[\r\n]/.test(key); typed += key)
      if (echoes) this.print(echoes === '*' ? '*' : key);
    this.print('\n');
    return typed === text;
  }

  private async countdown() {
    const { countdown, delay, reprints, stopKey } = this.profile;
    let typed = '';
    this.print(countdown);
    for (let second = 0; second < Math.max(delay, 1); second++) {
      if (reprints && second > 0) this.print(countdown);
      const until = Date.now() + Math.min(delay, 1) * 1000;
      for (let key; (key = await this.readKey(until));) {
        if ((typed += key).endsWith(stopKey ?? key)) return (this.print('\n'), true);
      }
    }
    return false;
  }

  private async menu() {
    const { menu, delay } = this.profile;
    this.print(menu.text);
    for (let key = await this.readKey(Date.now() + delay * 1000); key !== menu.exitKey;) {
      if (key === '' || key === '\n' || key === '\r') return false;
      key = await this.readKey();
    }
    this.print('\x1b[2J\x1b[1;1H');
    return true;
  }

  private async shell(showsPrompt: boolean) {
    for (; ; showsPrompt = true) {
      if (showsPrompt) this.print(this.profile.prompt);
      const line = await this.readLine();
      // An empty line repeats the last command.
      const command = line === '' ? this.lastCommand : line;
      if (!command?.trim()) continue;
      this.commands.push((this.lastCommand = command));
      const words = command.trim().split(' ');
      const { interpret, answers } = this.profile;
      await this.play(interpret?.(command) ?? answers[words[0]] ?? '', words.at(-1));
    }
  }

  /** Resolves to undefined after Ctrl-C. */
  private async readLine() {
    for (let line = ''; ;) {
      let key = await this.readKey();
      const { command = '', at } = this.profile.garbles ?? {};
      if (key === command[at] && line.trimStart() === command.slice(0, at))
        [key, this.profile.garbles] = ['#', undefined];
      if (key === CTRL_C) return this.print('<INTERRUPT>\n') as undefined;
      if (key === '\n' || key === '\r') return (this.print('\n'), line);
      if (key === '\x1b') await this.readKey();
      else if (line.length >= LINE_BYTES - 2) this.print('\x07');
      else {
        line += key;
        if (this.profile.echoes) this.print(key);
      }
    }
  }
}
