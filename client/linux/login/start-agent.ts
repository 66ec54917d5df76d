// Gets board-agent.sh running in the board's shell.
import { fromBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Credentials } from '../../options/requests/system.ts';
import { boardProgram } from '../agent/programs.ts';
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

/** The board's shell keeps the agent for the next client, under a name that tells versions apart. */
function variableFor(agent: string): string {
  const hash = [...agent].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 46_649, 0);
  return `_nb${hash.toString(36)}`;
}

/** The leading space keeps it out of many shells' history. A damaged agent is not run. */
function startLine(token: string, agent: string, isRetry: boolean): string {
  const name = variableFor(agent);
  const isWhole = `[ \${#${name}} = ${agent.length} ]`;
  // A subshell starts sooner than a fresh sh. `emulate` is for zsh.
  const start = `(emulate sh 2>&-;unalias -a;id=${token};eval "$${name}")`;
  // A bootloader that has `echo` cannot count, and so is not sent the agent.
  const read = `echo \\<${token}\\:$((6*7))\\>;read -r ${name}`;
  // We type a dot if the agent's echo was right, and otherwise the agent again.
  const confirm = `echo \\<${token}\\:again\\>;read -r _nb;case $_nb in .|"$${name}");;*)${name}=;esac`;
  const load = `${read};${confirm}`;
  return ` ${isRetry ? load : `${isWhole}||{ ${load};}`};${isWhole}&&${start}\n`;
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
  await console.type(start);
  let text = '';
  for (let deadline = performance.now() + waitMs; performance.now() < deadline;) {
    const answers = answersTo(text);
    const got = await console.next(answers === '' ? deadline : performance.now() + QUERY_MS);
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
      deadline = performance.now() + waitMs + agent.length * SLOW_BYTE_MS;
      text = '';
    } else if (got.body.startsWith('ready')) {
      if (got.body === 'ready 0') console.noteLineEnd(got.lineEnd);
      else
        console.raw.scope.io.warn(
          "the board's stty failed, so lines such as dmesg prints will go to stderr",
        );
      return true;
    }
  }
  console.expectReplies(undefined);
  // An echo may be cut or damaged, but a piece of it still shows whose it is.
  const isEcho = (line: string): boolean =>
    (line.match(/.{12}/g) ?? []).some((piece) => agent.includes(piece) || start.includes(piece));
  const lines = text.split(/(?<=\n)/);
  console.show(lines.filter((line) => !isEcho(line)).join(''));
  return false;
}

export async function startAgent(
  console: ShellConsole,
  account: Credentials,
  state: BootProgress,
): Promise<void> {
  const login = new Login(console.raw, account);
  const search = new PromptSearch(console, login, state);
  const tries = [...TRIES];
  let earlier: string | undefined = console.raw.reader.recentText;
  console.expectReplies(undefined);
  let prompt: string | undefined;
  const tried = new Set<string>();
  for (let next = tries[0]; next; next = tries[0]) {
    const found = await search.reach(earlier);
    console.gapMs = Math.max(console.gapMs, next.gapMs);
    if (await tryToStart(console, next.waitMs, prompt !== undefined)) return login.finish();
    // A line of the boot may have passed for a prompt, so only one that comes again counts.
    if (tried.size === 0 || tried.has(found)) tries.shift();
    tried.add(found);
    [prompt, earlier] = [found, undefined];
  }
  const where = `at the prompt "${excerpt(fromBytes(prompt ?? ''))}"`;
  const advice = 'it must be a POSIX shell, on a line that loses few of the bytes that we type';
  throw new Failure(`cannot start sh ${where}; ${advice}`, ExitStatus.bootFailed);
}
