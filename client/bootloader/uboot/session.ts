// Runs commands at U-Boot's prompt, and reads its answers.
import { excerpt } from '../../../text/printable.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { UbootRequest } from '../../options/requests/uboot.ts';
import { type Bounds, commandFailure, downloadFailure, restartFailure } from './faults.ts';
import type { Download, UbootBoard } from './load.ts';
import { Driver } from './machine/driver.ts';
import { Machine, type Stop } from './machine/machine.ts';
import type { State } from './machine/states.ts';
import { CTRL_C } from './machine/stop-keys.ts';
import { DEFAULT_LIMIT_SECONDS, type Link, reachPrompt, type Reset } from './reach.ts';
import { Typist } from './typist.ts';

const COMMAND_SILENCE_SECONDS = 10;
const DOWNLOAD_SILENCE_SECONDS = 30;
/** Far below any working TFTP server. It gives a large file more than the default limit. */
const SLOWEST_BYTES_PER_SECOND = 50_000;
const UNKNOWN_SIZE = 64 << 20;
const RESETS = /(^|;)\s*reset\s*$/;

export class UbootSession implements UbootBoard, Link {
  readonly machine: Machine;
  readonly driver: Driver;
  private readonly typist: Typist;

  constructor(
    readonly dialogue: Dialogue,
    readonly request: UbootRequest,
  ) {
    this.machine = new Machine(dialogue, request.prompt, request.stopKey);
    this.driver = new Driver(dialogue, this.machine);
    this.typist = new Typist(dialogue, this.machine);
  }

  async reach(reset: Reset | undefined): Promise<void> {
    await reachPrompt(this, reset);
    this.typist.noteStrayKeys();
  }

  /**
   * Resolves to U-Boot's answer, with plain line ends. `seconds` is a fixed limit in place of the
   * usual patience, and `lateStatus` our exit status if the command does not finish.
   */
  async run(
    command: string,
    seconds?: number,
    lateStatus: number = ExitStatus.labFault,
  ): Promise<Buffer> {
    if (RESETS.test(command)) return this.restart(command);
    const limit = seconds ?? this.request.limitSeconds ?? DEFAULT_LIMIT_SECONDS;
    const bounds = { silence: seconds ?? COMMAND_SILENCE_SECONDS, limit };
    const quoted = `"${excerpt(command)}"`;
    const { answer, stop } = await this.exchange(command, 'command', bounds, quoted);
    const failure = commandFailure(command, { answer, stop, bounds }, lateStatus);
    if (failure) throw failure;
    return Buffer.from(answer, 'latin1');
  }

  /** Resolves, to U-Boot's answer, only once that has shown that the whole file arrived. */
  async download({ command, file, size, explain }: Download): Promise<string> {
    const usual = Math.ceil((size ?? UNKNOWN_SIZE) / SLOWEST_BYTES_PER_SECOND);
    const limit = this.request.limitSeconds ?? Math.max(DEFAULT_LIMIT_SECONDS, usual);
    const bounds = { silence: DOWNLOAD_SILENCE_SECONDS, limit };
    const { answer, stop } = await this.exchange(
      command,
      'downloading',
      bounds,
      `the load of ${file}`,
    );
    const failure = downloadFailure(file, size, { answer, stop, bounds });
    if (failure) throw explain?.(answer) ?? failure;
    return answer;
  }

  /** Types a command, and leaves the machine in `state` with nothing heard yet. */
  async enter(command: string, state: State, beforeEnter?: () => void): Promise<void> {
    const { machine, driver } = this;
    if (!machine.stop) await driver.unlessStopped(this.typist.type(command));
    if (machine.stop) throw restartFailure(machine, `the typing of "${excerpt(command)}"`);
    beforeEnter?.();
    driver.forget();
    machine.reader.noteTask();
    machine.reader.noteEnter(machine.currentLine);
    machine.enter(state);
    this.dialogue.sendUntraced('\n');
  }

  private async restart(command: string): Promise<Buffer> {
    await this.enter(command, 'resetting');
    await this.reach({ done: Promise.resolve(), isTyped: true });
    return Buffer.alloc(0);
  }

  /** Fails by itself on what can befall any command. `task` names it for those messages. */
  private async exchange(
    command: string,
    state: State,
    { silence, limit }: Bounds,
    task: string,
  ): Promise<{ answer: string; stop?: Stop }> {
    await this.enter(command, state);
    const patience = { silenceMs: silence * 1000, limitMs: limit * 1000, since: Date.now() };
    await this.driver.untilPrompt(() => patience);
    const { stop, reader, currentLine } = this.machine;
    if (stop?.fault === 'closed') throw await this.dialogue.closedBefore(`U-Boot finished ${task}`);
    if (stop?.fault === 'restarted' || stop?.fault === 'crashed')
      throw restartFailure(this.machine, task);
    // Some boards would go on trying for ever.
    if (stop && stop.fault !== 'autobooted') this.dialogue.send(CTRL_C);
    const text = this.driver.heard.replace(/^ ?\r*\n/, '').replace(/\r+\n/g, '\n');
    if (stop) return { answer: text, stop };
    const lines = text.slice(0, text.lastIndexOf('\n') + 1);
    return { answer: lines + reader.prompt.textBefore(currentLine) };
  }
}
