// After the boot command: the bootloader may refuse the kernel, or come back to its prompt.
import { readFileSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { quotable } from '../../console/escapes.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Launch } from '../bootloader.ts';
import { complaintAbout, lastWords } from './answers.ts';
import type { CommandLine } from './command-line.ts';
import type { CommandList } from './command-list.ts';
import { ProgramFilter, type ProgramStart } from './program-filter.ts';

const KEPT_BYTES = 1 << 20;

export function holdsText(path: string, text: string): boolean {
  try {
    return readFileSync(path).includes(text, 0, 'latin1');
  } catch {
    // The kernel need not be on this machine.
    return false;
  }
}

export interface BootCommand {
  /** Empty: the user starts the kernel. */
  readonly command: string;
  /** Of a command that may do more than start the kernel. */
  readonly list?: CommandList;
  /** The failure, if a line of the bootloader's shows that the kernel will not get what we loaded. */
  readonly objectionTo?: (line: string) => Failure | undefined;
  /** Set if it starts a program, whose own text alone may meet the user's patterns. */
  readonly program?: ProgramStart;
}

interface Launched extends BootCommand {
  /** Unless a verdict is awaited, a return to the prompt is only worth a warning. */
  readonly mayReturn: boolean;
}

/** Call it as the command is entered. It listens until the kernel has started, or cannot. */
export function watchLaunch(
  commandLine: CommandLine,
  { command, objectionTo, list, mayReturn, program }: Launched,
  launch: Launch,
): void {
  const { console, prompt, dialect } = commandLine;
  const { reader } = console;
  const { name } = dialect;
  let answer = '';
  let isOnOwnLine = true;

  const explanation = (): string | undefined =>
    lastWords(answer.slice(0, answer.lastIndexOf('\n') + 1), dialect);
  const failureOrWarning = (message: string, isExcused: boolean): Failure | undefined => {
    if (!isExcused) return new Failure(message, ExitStatus.bootFailed);
    console.scope.io.warn(message);
    return undefined;
  };
  const returned = (): Failure | undefined => {
    const [, booter = program && 'the boot command'] = dialect.booter.exec(command) ?? [];
    if (!booter) return undefined;
    const words = explanation();
    const message = `${booter} returned to the ${name} prompt${words ? `: ${words}` : ''}`;
    return failureOrWarning(message, mayReturn && !launch.needsKernel);
  };
  /** After a failed command, a list goes on with whatever is in RAM. */
  const failedCommand = (): Failure | undefined => {
    if (!list) return undefined;
    const fault = dialect.networkFault?.(list, answer, 'the boot command');
    const why = complaintAbout(list, answer) ?? dialect.whyFailed?.(list, answer);
    if (fault || !why) return fault;
    const message = `${name} refused a part of the boot command: ${quotable(why)}`;
    return failureOrWarning(message, !dialect.isStrict);
  };
  /** Stops listening. Returns false if it has reported a failure. */
  const conclude = (objection?: Failure): boolean => {
    stops.forEach((stopListening) => stopListening());
    const failure = failedCommand() ?? objection;
    if (failure) launch.onRefusal(failure);
    return !failure;
  };
  const objectionOf = (line: string): Failure | undefined => {
    if (!dialect.refusal.test(line)) return objectionTo?.(line);
    const cause = dialect.error.test(explanation() ?? '') ? explanation() : quotable(line);
    return new Failure(`${name} refused to boot: ${cause}`, ExitStatus.bootFailed);
  };
  const stops = [
    reader.listen('bytes', (bytes) => (answer = (answer + bytes).slice(0, KEPT_BYTES))),
    reader.listen('restart', () => conclude()),
    reader.listen('line', ({ text, isWhole }, sign) => {
      if (isOnOwnLine) {
        isOnOwnLine = !isWhole;
      } else if (prompt.begins(text)) {
        if (conclude()) launch.onReturn(returned());
      } else if (sign) {
        if (conclude()) reader.enter('kernel');
      } else if (isWhole) {
        const objection = objectionOf(text);
        if (objection) conclude(objection);
      }
    }),
  ];
  const noteRunning = (): void => {
    if (reader.isLaunching && conclude()) reader.enter('kernel');
  };
  reader.enter('bootloader', 'system');
  launch.onStart(program && new ProgramFilter(commandLine, program, noteRunning));
}
