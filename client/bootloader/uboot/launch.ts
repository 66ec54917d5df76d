// After the boot command: U-Boot may refuse the kernel, or come back to its prompt.
import { readFileSync } from 'node:fs';
import { Failure } from '../../../text/failure.ts';
import { quotable } from '../../console/escapes.ts';
import { ExitStatus, labFault } from '../../ground/exit-status.ts';
import type { Launch } from '../bootloader.ts';
import type { CommandLine } from '../prompt/command-line.ts';
import { lastWords, needsDownload, whyNotLoaded } from './evidence.ts';
import { REFUSAL } from './wording.ts';

const KEPT_BYTES = 1 << 20;
/** Other commands than these three may well return, and print what is awaited later. */
const BOOTER = /(?:^|[;&]) *(boot[miz])\b[^;&|]*$/;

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
  { console, prompt }: CommandLine,
  command: string,
  launch: Launch,
): void {
  const { reader } = console;
  let [answer, isOnOwnLine] = ['', true];

  const returned = (): Failure | undefined => {
    const [, booter] = BOOTER.exec(command) ?? [];
    if (!booter) return undefined;
    const words = lastWords(answer.slice(0, answer.lastIndexOf('\n') + 1));
    const message = `${booter} returned to the U-Boot prompt${words ? `: ${words}` : ''}`;
    if (launch.needsKernel) return new Failure(message, ExitStatus.bootFailed);
    console.scope.io.warn(message);
    return undefined;
  };
  /** A boot command that downloads by itself goes on, after a failure, with whatever is in RAM. */
  const hasLoaded = (): boolean => {
    stops.forEach((stopListening) => stopListening());
    const why = needsDownload(command, answer) && whyNotLoaded(answer, undefined);
    if (why) launch.onReturn(labFault(`the boot command has loaded nothing: ${why}`));
    return !why;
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
      } else if (isWhole && REFUSAL.test(text) && hasLoaded()) {
        const message = `U-Boot refused to boot: ${quotable(text)}`;
        launch.onReturn(new Failure(message, ExitStatus.bootFailed));
      }
    }),
  ];
  reader.enter('bootloader', 'system');
  launch.onStart();
}
