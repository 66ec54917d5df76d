// After the boot command: the bootloader may refuse the kernel, or come back to its prompt.
import { readFileSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { quotable } from '../../console/escapes.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Launch } from '../bootloader.ts';
import { lastWords } from './answers.ts';
import type { CommandLine } from './command-line.ts';

const KEPT_BYTES = 1 << 20;

export function holdsText(path: string, text: string): boolean {
  try {
    return readFileSync(path).includes(text, 0, 'latin1');
  } catch {
    // The kernel need not be on this machine.
    return false;
  }
}

/** Call it as `command` is entered. It listens until the kernel has started, or cannot. */
export function watchLaunch(
  { console, prompt, dialect }: CommandLine,
  command: string,
  launch: Launch,
): void {
  const { reader } = console;
  let [answer, isOnOwnLine] = ['', true];

  const explanation = (): string | undefined =>
    lastWords(answer.slice(0, answer.lastIndexOf('\n') + 1), dialect);
  const returned = (): Failure | undefined => {
    const [, booter] = dialect.booter.exec(command) ?? [];
    if (!booter) return undefined;
    const words = explanation();
    const message = `${booter} returned to the ${dialect.name} prompt${words ? `: ${words}` : ''}`;
    if (launch.needsKernel) return new Failure(message, ExitStatus.bootFailed);
    console.scope.io.warn(message);
    return undefined;
  };
  /** A boot command that downloads by itself goes on, after a failure, with whatever is in RAM. */
  const hasLoaded = (): boolean => {
    stops.forEach((stopListening) => stopListening());
    const fault = dialect.networkFault?.(command, answer, 'the boot command');
    if (fault) launch.onReturn(fault);
    return !fault;
  };
  const stops = [
    reader.listen('bytes', (bytes) => (answer = (answer + bytes).slice(0, KEPT_BYTES))),
    reader.listen('restart', hasLoaded),
    reader.listen('line', ({ text, isWhole }, sign) => {
      if (isOnOwnLine) {
        isOnOwnLine = !isWhole;
      } else if (prompt.begins(text)) {
        if (hasLoaded()) launch.onReturn(returned());
      } else if (sign) {
        if (hasLoaded()) reader.enter('kernel');
      } else if (isWhole && dialect.refusal.test(text) && hasLoaded()) {
        const cause = dialect.error.test(explanation() ?? '') ? explanation() : quotable(text);
        const message = `${dialect.name} refused to boot: ${cause}`;
        launch.onReturn(new Failure(message, ExitStatus.bootFailed));
      }
    }),
  ];
  reader.enter('bootloader', 'system');
  launch.onStart();
}
