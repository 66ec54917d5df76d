// Gets board-agent.sh running in the board's shell.
import { now } from '../../../process/deadline.ts';
import { fromBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Credentials } from '../../options/requests/system.ts';
import { boardProgram } from '../../runtime/board-programs.ts';
import { randomToken } from '../agent/quoting.ts';
import type { ShellConsole } from '../agent/shell-console.ts';
import { answersTo, withoutQueries } from '../agent/terminal-queries.ts';
import { Login } from './login.ts';
import { PromptSearch } from './reach-prompt.ts';
import type { BootProgress } from './wake-keys.ts';

/** How long each try waits for the agent, and how slowly it types. */
const TRIES = [
  { waitMs: 3000, gapMs: 0 },
  { waitMs: 4000, gapMs: 0 },
  { waitMs: 6000, gapMs: 8 },
  { waitMs: 12_000, gapMs: 32 },
];
/** What a byte takes at 9600 baud. */
const SLOW_BYTE_MS = 1;
/** busybox asks for the cursor without waiting, and an answer would land in what we type next. */
const QUERY_MS = 500;
/** It is typed with no Enter, and erased again. */
const PROBE = ': abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789,.';
const ERASE_LINE = '\x15';
const ECHO_MS = 400;
/** For the first letter, once the console has shown that it echoes. */
const SURE_ECHO_MS = 5000;
const GAP_MS = { first: 4, longest: 256 };

/** The board's shell keeps the agent for the next client, under a name that tells versions apart. */
function variableFor(agent: string): string {
  const hash = [...agent].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 46_649, 0);
  return `_nb${hash.toString(36)}`;
}

/** The leading space keeps it out of many shells' history. A damaged agent is not run. */
function startLine(token: string, agent: string, isRetry: boolean): string {
  const name = variableFor(agent);
  const isWhole = `[ \${#${name}} = ${agent.length} ]`;
  // A subshell starts sooner than a fresh sh. Only zsh has `emulate`; others would search PATH.
  const start = `([ "\${ZSH_VERSION-}" ]&&emulate sh;unalias -a;id=${token};eval "$${name}")`;
  // A bootloader that has `echo` cannot count, and so is not sent the agent.
  const read = `echo \\<${token}\\:$((6*7))\\>;read -r ${name}`;
  // We type a dot if the agent's echo was right, and otherwise the agent again.
  const confirm = `echo \\<${token}\\:again\\>;read -r _nb;case $_nb in .|"$${name}");;*)${name}=;esac`;
  const load = `${read};${confirm}`;
  // In QEMU the starter hands the agent over, which saves its typing.
  const take = `:;${name}=\${NOVABOOT_AGENT-\${${name}-}};unset NOVABOOT_AGENT`;
  // The colon ends the probe, where no terminal has erased it.
  return ` ${take};${isRetry ? load : `${isWhole}||{ ${load};}`};${isWhole}&&${start}\n`;
}

/** Returns the text that has come once the probe's echo is whole, or has stopped. */
async function echoOfProbe(
  console: ShellConsole,
  firstLetterMs: number,
): Promise<{ text: string; letters: number }> {
  await console.type(PROBE);
  let text = '';
  let letters = 0;
  for (let deadline = now() + firstLetterMs; letters < PROBE.length;) {
    const got = await console.next(deadline);
    if (got?.kind === 'text') text += got.bytes;
    const before = letters;
    // A line editor puts more between the letters, as at the screen's edge.
    if (got?.kind === 'text') for (const byte of got.bytes) if (byte === PROBE[letters]) letters++;
    if (letters > before) deadline = now() + ECHO_MS;
    else if (!got || now() > deadline) break;
  }
  await console.type(ERASE_LINE);
  return { text, letters };
}

/**
 * Slows the typing until the console passes it all: a hypervisor's may keep 16 bytes of a burst.
 * A start line that was cut would leave the shell inside a quote. Returns what has come meanwhile.
 */
async function findPace(console: ShellConsole): Promise<string> {
  for (let wasCut = false; ; wasCut = true) {
    const { text, letters } = await echoOfProbe(console, wasCut ? SURE_ECHO_MS : ECHO_MS);
    const isCut = letters < PROBE.length && text.includes(PROBE.slice(0, 8));
    // Some room for the console's own delays.
    if (!isCut && wasCut) console.gapMs *= 1.5;
    if (!isCut) return text;
    if (console.gapMs >= GAP_MS.longest) {
      const loss = `only ${letters} of ${PROBE.length} bytes arrived, however slowly we typed`;
      const message = `the console loses what we type: ${loss}; check it and its flow control`;
      throw new Failure(message, ExitStatus.labFault);
    }
    console.gapMs = Math.max(GAP_MS.first, 2 * console.gapMs);
  }
}

async function tryToStart(
  console: ShellConsole,
  waitMs: number,
  isRetry: boolean,
): Promise<boolean> {
  const agent = boardProgram('agent');
  const token = randomToken();
  console.expectReplies(token);
  const start = startLine(token, agent, isRetry);
  let text = await findPace(console);
  await console.type(start);
  for (let deadline = now() + waitMs; now() < deadline;) {
    const answers = answersTo(text);
    const got = await console.next(answers === '' ? deadline : now() + QUERY_MS);
    if (!got && answers !== '') {
      await console.type(answers);
      text = withoutQueries(text);
    }
    if (got?.kind === 'text') text += got.bytes;
    if (got?.kind !== 'reply') continue;
    if (got.body === '42' || got.body === 'again') {
      await console.type(
        got.body === 'again' && text.includes(`${agent}\n`) ? '.\n' : `${agent}\n`,
      );
      deadline = now() + waitMs + agent.length * SLOW_BYTE_MS;
      text = '';
    } else if (got.body.startsWith('ready')) {
      if (got.body === 'ready 0') console.noteLineEnd(got.lineEnd);
      return true;
    }
  }
  console.expectReplies(undefined);
  // An echo may be cut or damaged, but a piece of it still shows whose it is.
  const isEcho = (line: string): boolean =>
    (line.match(/.{12}/g) ?? []).some((piece) => (agent + start + PROBE).includes(piece));
  const lines = text.split(/(?<=\n)/);
  console.show(lines.filter((line) => !isEcho(line)).join(''));
  return false;
}

export async function startAgent(
  console: ShellConsole,
  account: Credentials,
  state: BootProgress,
): Promise<void> {
  const login = new Login(console, account);
  const search = new PromptSearch(console, login, state);
  const tries = [...TRIES];
  let earlier: string | undefined = console.raw.reader.recentText;
  console.expectReplies(undefined);
  let prompt: string | undefined;
  const tried = new Set<string>();
  for (let next = tries[0]; next; next = tries[0]) {
    const found = await search.reach(earlier);
    console.gapMs = Math.max(console.gapMs, next.gapMs);
    if (await tryToStart(console, next.waitMs, prompt !== undefined)) return;
    // A line of the boot may have passed for a prompt, so only one that comes again counts.
    if (tried.size === 0 || tried.has(found)) tries.shift();
    tried.add(found);
    prompt = found;
    earlier = undefined;
  }
  const where = `at the prompt "${excerpt(fromBytes(prompt ?? ''))}"`;
  const advice = 'it must be a POSIX shell, on a line that loses few of the bytes that we type';
  throw new Failure(`cannot start sh ${where}; ${advice}`, ExitStatus.bootFailed);
}
