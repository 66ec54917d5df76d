#!/usr/bin/env node
import { within } from '../process/deadline.ts';
import { flushOutput } from '../process/output.ts';
import { reportFailure } from '../text/failure.ts';
import { ANONYMOUS, exportCaller, type Invocation, readInvocation } from './account/caller.ts';
import { exportOwnTurn } from './account/connection.ts';
import { acceptFromBoot, FROM_BOOT_FLAG } from './account/from-boot.ts';
import { acceptFromLab, FROM_LAB_FLAG } from './account/from-lab.ts';
import { homeFolder } from './account/home.ts';
import { SessionEnded } from './account/presence.ts';
import { startTrace } from './account/trace.ts';
import { dispatch } from './dispatch.ts';
import { findLogin } from './keys/login.ts';

/** How long the last message may wait for a caller who was ended, and may have stopped reading. */
const LAST_WORDS_MS = 2000;

async function readArguments(argv: readonly string[]): Promise<Invocation> {
  const [flag, passed = '', ...words] = argv;
  if (flag === FROM_LAB_FLAG) return { caller: acceptFromLab(passed).caller, words };
  if (flag === FROM_BOOT_FLAG) return acceptFromBoot(passed, words);
  const invocation = readInvocation(argv, process.env);
  // sshd sets this variable only when it forces a command in place of the typed one.
  const isForced = process.env.SSH_ORIGINAL_COMMAND !== undefined;
  const login = isForced && invocation.caller.name !== ANONYMOUS ? undefined : findLogin();
  return login ? (await import('./keys/identity.ts')).identify(invocation, login) : invocation;
}

/** sshd gives the command as our last argument, or in a variable where it has forced another. */
function typedText({ words }: Invocation): string {
  const plain = words.join(' ');
  const texts = [process.env.SSH_ORIGINAL_COMMAND, process.argv.at(-1)];
  return (
    texts.find(
      (text) =>
        text
          ?.trim()
          .split(/[ \t\r\n]+/)
          .join(' ') === plain,
    ) ?? plain
  );
}

async function serve(): Promise<number> {
  const invocation = await readArguments(process.argv.slice(2));
  // A reader that went away is no crash; presence.ts acts on it where it matters.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  exportCaller(invocation.caller);
  process.env.HOME = homeFolder();
  exportOwnTurn();
  await startTrace(invocation.caller, invocation.words);
  return dispatch(invocation, typedText(invocation));
}

async function main(): Promise<void> {
  let patience = Infinity;
  const status = await serve().catch((error: unknown) => {
    if (error instanceof SessionEnded) patience = LAST_WORDS_MS;
    const failureStatus = reportFailure('novaboot-shell', error);
    // After a console the terminal is raw, and a newline alone does not return the cursor.
    if (process.stderr.isTTY) process.stderr.write('\r');
    return failureStatus;
  });
  await within(patience, flushOutput());
  process.exit(status);
}

// Node would open its debugger's port, and SSH lets some clients send this signal.
process.on('SIGUSR1', () => {});
process.on('uncaughtException', (error) => process.exit(reportFailure('novaboot-shell', error)));
void main();
