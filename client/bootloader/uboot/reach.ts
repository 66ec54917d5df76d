// From the reset to U-Boot's first prompt.
import { Failure } from '../../../text/failure.ts';
import type { Dialogue } from '../../console/dialogue.ts';
import { quotable } from '../../console/escapes.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import { warn } from '../../ground/messages.ts';
import type { UbootRequest } from '../../options/requests/uboot.ts';
import { Approach, LATE_RESET_SECONDS } from './machine/approach.ts';
import type { Driver, Patience } from './machine/driver.ts';
import type { Machine, Stop } from './machine/machine.ts';

export const DEFAULT_LIMIT_SECONDS = 120;
const SILENCE_SECONDS = 20;
/** A reset command may flash the board first. */
const RESET_LIMIT_SECONDS = 600;
/** A Ctrl-C right behind a typed `reboot` would cancel it. */
const TYPED_RESET_MS = 1500;

export interface Reset {
  /** The board may print before this resolves, and what it prints may predate the reset. */
  readonly done: Promise<unknown>;
  readonly isTyped: boolean;
}

export interface Link {
  readonly dialogue: Dialogue;
  readonly machine: Machine;
  readonly driver: Driver;
  readonly request: UbootRequest;
}

function patienceFor({ machine, request }: Link, since: number): Patience {
  const { isResetting, lastNews } = machine.reader.approach;
  const given = request.limitSeconds;
  if (isResetting)
    return { silenceMs: Infinity, limitMs: (given ?? RESET_LIMIT_SECONDS) * 1000, since };
  // Some boards stay dark for long after power-on, and a limit that was given is meant for them.
  const silence = lastNews === undefined ? (given ?? SILENCE_SECONDS) : SILENCE_SECONDS;
  return { silenceMs: silence * 1000, limitMs: (given ?? DEFAULT_LIMIT_SECONDS) * 1000, since };
}

function whyNoPrompt({ machine, request }: Link, { fault }: Stop, patience: Patience): string {
  const { isResetting, lastNews } = machine.reader.approach;
  if (fault === 'autobooted') {
    const advice = request.stopKey
      ? 'check --uboot-stop-key'
      : 'name its key with --uboot-stop-key';
    return `the board booted its own system, since its autoboot did not stop; ${advice}`;
  }
  const seconds = (fault === 'silence' ? patience.silenceMs : patience.limitMs) / 1000;
  if (isResetting)
    return `the reset did not finish within ${seconds} s; --uboot-timeout sets that limit`;
  const noPrompt = `no U-Boot prompt "${request.prompt}" within ${seconds} s`;
  if (lastNews === undefined) return `${noPrompt}; the board is silent`;
  const advice = fault === 'timeout' ? '; --uboot-timeout sets that limit' : '';
  return `${noPrompt}; its last line was "${quotable(lastNews)}"${advice}`;
}

export async function reachPrompt(link: Link, reset: Reset | undefined): Promise<void> {
  const { dialogue, machine, driver } = link;
  const { reader } = machine;
  const approach = (reader.approach = new Approach(reset !== undefined));
  let since = Date.now();
  reader.noteTask();
  machine.enter(reset ? 'resetting' : 'firmware');
  if (reset?.isTyped) machine.keys.holdGivenKey(TYPED_RESET_MS);
  const noteResetDone = (): void => {
    since = Date.now();
    approach.noteResetDone();
    machine.fire('resetDone');
  };
  // The caller reports a reset that fails.
  reset?.done.then(noteResetDone, () => {});
  driver.hear(dialogue.unread);
  // A board that is not reset is likely to sit at its prompt, and needs asking.
  if (!reset && dialogue.console.isSettled && machine.state === 'firmware') machine.fire('pause');
  await driver.untilPrompt(() => patienceFor(link, since));

  const { stop } = machine;
  if (stop?.fault === 'closed') throw await dialogue.closedBefore("U-Boot's prompt came");
  if (stop)
    throw new Failure(whyNoPrompt(link, stop, patienceFor(link, since)), ExitStatus.labFault);
  if (approach.seemsUnreset) {
    warn(
      `the board did not restart within ${LATE_RESET_SECONDS} s of its reset; using it as it is`,
    );
  }
}
