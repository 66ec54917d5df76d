// Runs a command, or code of ours, through the agent.
import { ExitStatus, statusOf } from '../runtime/exit-status.ts';
import type { Agent } from './agent/agent.ts';
import { markOf, OutputReader, type OutputReceiver, UncheckedOutput } from './output.ts';
import { assignment } from './agent/quoting.ts';
import { INPUT_FILE, launcherOf } from './agent/requests.ts';
import type { FastWay } from './transfer/fast-way.ts';

type OnOutput = (bytes: string) => void;

export interface ShellCommand {
  readonly text: string;
  /**
   * Gets the output as the board confirms it, and after an interruption the rest as it came.
   * Without `onError` it gets stderr too, and every line ends in a bare LF.
   */
  readonly onOutput: OnOutput;
  /** Gets stderr, once the command has ended. */
  readonly onError?: OnOutput;
  /** Its stdin, which is otherwise empty. */
  readonly input?: Buffer;
  /** For a command that restarts the board, since our checks might reach the bootloader. */
  readonly isUnchecked?: boolean;
}

interface Ended {
  readonly status: number;
  readonly hasErrors?: boolean;
  readonly serial: number;
}

const UNDER_WAY = /^(go|busy|refused)$|^(exit|sum|errors) /;
/** Each command has its own file for stderr, since a job that it leaves may go on writing. */
const MOST_ERROR_FILES = 256;
const MOST_READINGS = 10;

function unchecked(error: unknown): never {
  throw statusOf(error) === ExitStatus.commandFailed ? new UncheckedOutput() : error;
}

/** `how` is what the runner's `run` takes. With `way`, much output leaves the console. */
async function follow(
  agent: Agent,
  text: string,
  how: string,
  receiver: OutputReceiver,
  way?: FastWay,
): Promise<Ended> {
  const isUnchecked = receiver.isUnchecked === true || !agent.checksOutput;
  const most = way?.mayOpen && !isUnchecked ? way.leastBytes / 1024 : '';
  const code = `@${assignment('c', text)};most=${most};run ${how}`;
  agent.console.keepReturns(true);
  try {
    // An earlier command may have taken the scratch folder away, and another may serve.
    for (let tries = 0; tries < 2; tries++) {
      if (agent.checksOutput) await agent.needScratch().catch(unchecked);
      const { answer, lines } = await agent.ask({ code, answer: UNDER_WAY });
      if (answer === 'refused') {
        agent.hasScratch = false;
        continue;
      }
      agent.isBusy = true;
      // Where "go" was lost, output may have come already.
      const early = answer === 'go' ? '' : lines.map((line) => `${line}\n`).join('');
      const { serial } = agent;
      const ending = await new OutputReader(agent, { ...receiver, isUnchecked }).read(
        answer,
        early,
      );
      agent.isBusy = false;
      if (ending.status !== undefined) return { ...ending, status: ending.status, serial };
      if (!way) break;
      const { followRest } = await import('./streams.ts');
      return { status: await followRest(agent, way, serial, receiver.onOutput), serial };
    }
    throw new UncheckedOutput();
  } finally {
    agent.console.keepReturns(false);
  }
}

/** Returns what our own `code` prints on stdout. It starts no sh. */
export async function outputOf(agent: Agent, code: string, way?: FastWay): Promise<string> {
  let output = '';
  await follow(agent, code, '0', { onOutput: (bytes) => (output += bytes) }, way);
  return output;
}

/** What `code` prints before `mark`. It prints a file, to which the mark may still be on its way. */
export async function outputUpTo(
  agent: Agent,
  code: string,
  mark: string,
  way: FastWay,
): Promise<string> {
  for (let readings = 0; readings < MOST_READINGS; readings++) {
    const output = await outputOf(agent, code, way);
    const end = output.indexOf(mark);
    if (end >= 0) return output.slice(0, end);
  }
  throw new UncheckedOutput();
}

/** A job that the command has left keeps the pipe, and the next command gets a new one. */
async function errorsOf(agent: Agent, way: FastWay, { hasErrors, serial }: Ended): Promise<string> {
  const mark = markOf(agent, serial);
  const end = `[ -p "$pipe"2 ]&&echo '${mark.trim()}' 1<>"$pipe"2;t rm -f "$pipe"2;`;
  const code = `${hasErrors === undefined ? end : ''}t cat "$scratch"${serial}`;
  const errors = hasErrors === false ? '' : await outputUpTo(agent, code, mark, way);
  if (hasErrors !== false || ++agent.errorFiles === MOST_ERROR_FILES) {
    agent.errorFiles = 0;
    await agent.ask({ code: 't rm -f "$scratch"[0-9i]*;answer ok', answer: /^ok$/ });
  }
  return errors;
}

/** Passes text on with LF for each line's end. Call the result with no text at the end. */
function withBareLineEnds(onOutput: OnOutput): (bytes?: string) => void {
  let returns = '';
  return (bytes) => {
    const text = returns + (bytes ?? '');
    const cut =
      text.length - (bytes === undefined ? 0 : (/\r*$/.exec(text.slice(-3))?.[0].length ?? 0));
    returns = text.slice(cut);
    onOutput(text.slice(0, cut).replace(/\r{1,3}\n/g, '\n'));
  };
}

/** Returns the command's status. Its input must be in INPUT_FILE. */
export async function runCommand(
  agent: Agent,
  way: FastWay,
  command: ShellCommand,
): Promise<number> {
  const { text, input, onError, isUnchecked } = command;
  const how = [onError ? '2' : '1', ` ${launcherOf(text)}`, input ? ` <${INPUT_FILE}` : ''].join(
    '',
  );
  const merged = onError ? undefined : withBareLineEnds(command.onOutput);
  const receiver: OutputReceiver = {
    onOutput: merged ?? command.onOutput,
    onDoubt: (bytes) => agent.console.raw.display.print(bytes),
    isUnchecked,
    keepsErrorsApart: onError !== undefined,
  };
  const ended = await follow(agent, text, how, receiver, way).finally(merged);
  onError?.(await errorsOf(agent, way, ended));
  return ended.status;
}
