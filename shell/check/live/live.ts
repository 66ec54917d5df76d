// check --live, in its turn: each step uses the board as a boot would. A failure ends it, unless the
// later steps can do without that one.
import { causeOf } from '../../../text/failure.ts';
import { excerpt, printable } from '../../../text/printable.ts';
import { type ActionOutput, runAction } from '../../account/action.ts';
import type { CommandVariable, ShellConfig } from '../../account/config.ts';
import { SessionLog } from '../../console/log-file.ts';
import { RecentOutput } from '../../console/recent-output.ts';
import { restoreBoard } from '../../console/restore.ts';
import { readPowerState } from '../../power/state.ts';
import { applyPower } from '../../power/switch.ts';
import type { Turn } from '../../queue/turn.ts';
import { type CheckResult, fail, ok, warn } from '../finding.ts';
import { adviseOn, tryDownload, YMODEM } from './download.ts';
import { Listener } from './listener.ts';
import { adviseOnSpeed, findBootloader, type KnownBootloader, lastLineIn } from './startup.ts';

/** What the board prints after power-on must not pass for an answer to the reset. */
const SETTLING = { quietSeconds: 2, limitSeconds: 10 };
const STARTUP = { quietSeconds: 20, limitSeconds: 120 };
/** Long enough for a power supply to drain. */
const DRAINING = { quietSeconds: 2, limitSeconds: 4 };
const SUBJECT_WIDTH = 'target_config'.length;

/** It has been printed, and ends the check. */
class StepFailed extends Error {}

class LiveCheck {
  private readonly recent: RecentOutput;
  private readonly record: ActionOutput = (chunk) => this.recent.append(chunk);
  private readonly given: string[];
  private hasFailed = false;

  constructor(
    private readonly config: ShellConfig,
    private readonly turn: Turn,
  ) {
    this.recent = new RecentOutput(config.logBytes);
    this.given = config.targetConfig
      .toString()
      .split(/\r?\n/)
      .filter((line) => line.trim() !== '');
  }

  async run(): Promise<number> {
    const wasOff = readPowerState() === 'off';
    const log = new SessionLog(this.turn, this.recent, this.config);
    try {
      await this.switchOn();
      await this.act('restore', (output) => restoreBoard(this.config, this.turn, output));
      const bootloader = await this.tryConsole();
      if (bootloader.name === 'U-Boot') await this.tryUboot();
      else this.leaveUntried(bootloader);
    } catch (error) {
      if (!(error instanceof StepFailed)) throw error;
    } finally {
      await log.save();
      if (wasOff && this.has('on_cmd') && this.has('off_cmd')) {
        await applyPower('off', this.config, this.turn, this.record).catch((error: unknown) => {
          this.turn.notify(causeOf(error));
        });
      }
    }
    return this.hasFailed ? 1 : 0;
  }

  private has(variable: CommandVariable): boolean {
    return this.config.commands[variable].trim() !== '';
  }

  private print(subject: string, { verdict, text }: CheckResult): void {
    this.hasFailed ||= verdict === 'FAIL';
    process.stdout.write(
      `${verdict.padEnd(4)}  ${subject.padEnd(SUBJECT_WIDTH)}  ${printable(text)}\n`,
    );
  }

  private stop(subject: string, text: string): never {
    this.turn.presence.signal.throwIfAborted();
    this.print(subject, fail(text));
    throw new StepFailed();
  }

  /** A failure is shown with the command's last words. */
  private async act(
    subject: string,
    action: (output: ActionOutput) => Promise<void>,
  ): Promise<void> {
    let said = '';
    try {
      await action((chunk) => {
        this.record(chunk);
        said = lastLineIn(chunk.toString()) || said;
      });
    } catch (error) {
      const cause = [causeOf(error), said].filter(Boolean).join(': ');
      this.stop(subject, `${cause}; try the command by hand, in: ssh -t ACCOUNT@SERVER shell`);
    }
  }

  private switchTo(state: 'on' | 'off'): Promise<void> {
    return this.act('power', (output) => applyPower(state, this.config, this.turn, output));
  }

  private async switchOn(): Promise<void> {
    if (!this.has('on_cmd')) return this.print('power', ok('no on_cmd, so the board is always on'));
    await this.switchTo('on');
    this.print('power', ok('on_cmd succeeded'));
  }

  private requireUp({ ending, heard }: Listener): void {
    if (ending === undefined) return;
    const cause = [`console_cmd ${ending}`, lastLineIn(heard)].filter(Boolean).join(': ');
    this.stop('console', `${cause}; see that the port exists, and that this account may open it`);
  }

  private async tryConsole(): Promise<KnownBootloader> {
    const console = await Listener.open(this.config, this.turn, this.record);
    try {
      await console.listen(SETTLING);
      this.requireUp(console);
      this.print('console', ok('console_cmd stays up'));
      const bootloader = await this.tryReset(console);
      if (this.has('on_cmd') && this.has('off_cmd')) await this.tryPowerOff(console);
      return bootloader;
    } finally {
      await console.close();
    }
  }

  private async tryReset(console: Listener): Promise<KnownBootloader> {
    const { config, turn } = this;
    if (!this.has('reset_cmd')) {
      this.stop('reset', 'reset_cmd is not set; set it, if need be to switch the board off and on');
    }
    console.forget();
    await this.act('reset', (output) =>
      runAction(config, 'reset_cmd', turn.presence.ended, output),
    );
    await console.listen(STARTUP, () => findBootloader(console.heard) !== undefined);
    this.requireUp(console);
    const { heard } = console;
    if (heard === '') await this.explainSilence(console);
    const bootloader = findBootloader(heard);
    const advice = bootloader ? undefined : adviseOnSpeed(heard);
    if (advice) this.stop('speed', `the console shows ${heard.length} bytes of noise; ${advice}`);
    if (bootloader) this.print('reset', ok('the board starts again after reset_cmd'));
    const rate = `readable text, in bursts of up to ${console.peakRate} bytes a second`;
    this.print('speed', ok(`the port's speed suits the board: ${rate}`));
    if (!bootloader) {
      const cure = 'see that reset_cmd resets this board, and that its bootloader uses this port';
      this.stop('bootloader', `none spoke, and the last line was "${lastLineIn(heard)}"; ${cure}`);
    }
    const { name, words } = bootloader;
    this.print('bootloader', ok(words.includes(name) ? excerpt(words) : name));
    return bootloader;
  }

  private async explainSilence(console: Listener): Promise<never> {
    const silence = `nothing came for ${STARTUP.quietSeconds} s after reset_cmd`;
    if (await console.answersEnter()) {
      this.stop('reset', `${silence}, though the board answers keys; see to its relay and wiring`);
    }
    const cure =
      'see that the board has power, that console_cmd names its port, and to TX, RX and ground';
    this.stop('console', `${silence}; ${cure}`);
  }

  private async tryPowerOff(console: Listener): Promise<void> {
    const didAnswer = await console.answersEnter();
    await this.switchTo('off');
    await console.listen(DRAINING);
    if (await console.answersEnter()) {
      this.print(
        'power',
        fail('the board still answers after off_cmd; see which relay it switches'),
      );
    } else {
      this.print(
        'power',
        ok(didAnswer ? 'the board falls silent after off_cmd' : 'off_cmd succeeded'),
      );
    }
    await this.switchTo('on');
  }

  private printConfig(heading: string, options: readonly string[]): void {
    const value = options.map(printable).join('\n').replaceAll("'", "'\\''");
    process.stdout.write(`\n${heading}\ntarget_config='${value}'\n`);
  }

  private async tryUboot(): Promise<void> {
    const { config, turn, given } = this;
    const download = await tryDownload(given, config, turn, this.record);
    const { options, failure, firstFailure, networkFailure } = download;
    if (networkFailure !== undefined)
      this.print('tftp', warn(`${networkFailure}; for faster loads, ${adviseOn(networkFailure)}`));
    const loader = options.includes(YMODEM) ? 'ymodem' : 'tftp';
    if (failure !== undefined) this.stop(loader, `${failure}; ${adviseOn(failure)}`);
    this.print(loader, ok('U-Boot stopped at its prompt, and downloaded a file whole'));
    const isWrong = given.length > 0 && options !== given;
    const cause = firstFailure ?? 'it lacks --uboot';
    if (isWrong)
      this.print('target_config', fail(`yours does not work (${cause}); use the one below`));
    this.printConfig('# This works:', options);
  }

  private leaveUntried({ option }: KnownBootloader): void {
    this.print('tftp', warn('a download is tried only on U-Boot; boot a kernel to try it'));
    this.printConfig('# This is untried:', this.given.length > 0 ? this.given : [option]);
  }
}

/** Prints each step as it ends, and resolves to the exit status. */
export function checkLive(config: ShellConfig, turn: Turn): Promise<number> {
  return new LiveCheck(config, turn).run();
}
