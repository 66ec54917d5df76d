// Turns what ssh said about a failed login into one line, with the cure where we know one.
// OpenSSH is not translated. Its words choose the advice, and never the status.
import { readFileSync } from 'node:fs';
import { describeExit, type Exit } from '../../../../process/exit.ts';
import { Failure } from '../../../../text/failure.ts';
import { excerpt } from '../../../../text/printable.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';

const UNREACHABLE = /Could not resolve|connect to host|open failed|timed out/;
/** The peer hung up. Alone, these lines blame sshd; else they follow from a proxy's failure. */
const HUNG_UP = /_exchange_identification|^banner exchange|^Connection (closed|reset) by/;
const BUSY =
  'The server turns logins away; it may be busy, or blocking this address after failed logins ' +
  "from it (sshd's PerSourcePenalties). Try again in a few minutes, or tell its admin.";

function cureForKeyFile(path: string): string {
  try {
    const key = readFileSync(path, 'latin1');
    if (key.includes('\r')) return 'The key has CRLF line ends; save it with LF alone.';
    if (/^(ssh|ecdsa|sk)-/.test(key)) return 'That is the public key; name the private one.';
    if (!key.endsWith('\n')) return 'The key lacks its final newline; add one.';
  } catch {
    // The general advice holds.
  }
  return 'Copy the key again, whole and with LF line ends.';
}

/** The most telling first: ssh's last line is often a mere consequence. */
const CAUSES: readonly (readonly [said: RegExp, cure: (path: string) => string])[] = [
  [/Permissions \d+ for '(.*)' are too open/, (key) => `Run: chmod 600 ${key}`],
  [/Load key "(.*)": (invalid format|error in libcrypto)/, cureForKeyFile],
  [
    /Too many authentication failures/,
    () => 'ssh tried other keys first; set IdentityFile and "IdentitiesOnly yes" in ~/.ssh/config.',
  ],
  [/sign(ing)? failed/, () => 'Is the key unlocked, or the security key plugged in and touched?'],
  [/Load key "/, () => ''],
  [/Host key for .* has changed/, () => "Ask the board's admin whether that is expected."],
  [
    /host key is known|Host key verification failed/,
    () => "Add the server's key to ~/.ssh/known_hosts, or log in once with ssh.",
  ],
  [/Bad owner or permissions on (.*)/, (file) => `Run: chmod 600 ${file}`],
  [
    /Permission denied \(/,
    () => "Ask the board's admin to add your key; if it worked before, it may have expired.",
  ],
  [UNREACHABLE, () => ''],
  [/line \d+: /, () => ''],
];

export class LoginFailure extends Failure {
  /** Other accounts of the server need not be tried. */
  readonly isServerUnreachable: boolean;
  /** sshd dropped us before any key was tried, as it does when many log in at once. */
  readonly isTurnedAway: boolean;

  constructor(
    readonly account: string,
    private readonly exit: Exit,
    private readonly lines: readonly string[],
  ) {
    super(`cannot connect to ${account}: ${explain(exit, lines)}`, ExitStatus.labFault);
    this.isServerUnreachable = lines.some((line) => UNREACHABLE.test(line));
    this.isTurnedAway = !this.isServerUnreachable && isTurnedAway(lines);
  }

  /** The same failure, for another account of the server. */
  for(account: string): LoginFailure {
    return new LoginFailure(account, this.exit, this.lines);
  }
}

/** A recent ssh does not say at which point the server hung up. */
function isTurnedAway(lines: readonly string[]): boolean {
  return lines.length > 0 && lines.every((line) => HUNG_UP.test(line));
}

function explain(exit: Exit, lines: readonly string[]): string {
  const shorten = (line: string): string => excerpt(line.replace(/^ssh: |^\S+@\S+: /, ''), 300);
  for (const [said, cure] of CAUSES) {
    const line = lines.find((candidate) => said.test(candidate));
    if (line === undefined) continue;
    const advice = cure(said.exec(line)?.[1] ?? '');
    return advice ? `${shorten(line).replace(/\.$/, '')}. ${advice}` : shorten(line);
  }
  const last = lines.findLast((line) => !HUNG_UP.test(line)) ?? lines.at(-1);
  const cause = shorten(last ?? `ssh ${describeExit(exit)}`);
  return isTurnedAway(lines) ? `${cause}. ${BUSY}` : cause;
}
