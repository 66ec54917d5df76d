// Whose a login through sshd is. sshd hands us a key's forced command just as it hands us a typed
// one, so `user NAME` counts only where it is known to be forced. Any other key is a user of its own.
import { userInfo } from 'node:os';
import { ANONYMOUS, type Caller, type Invocation } from '../account/caller.ts';
import { ownConnection } from '../account/connection.ts';
import { MESSAGE_PREFIX } from '../protocol.ts';
import type { Certificate } from './certificate.ts';
import { hasOption, type KeyFields, splitKeyLine, valueOf } from './key-fields.ts';
import { readKeys } from './key-paths.ts';
import { keyFiles } from './lab-keys.ts';
import { keysOfLogin, type SshLogin } from './login.ts';
import { hasOtherSource, namelessKeys, otherKeyFiles } from './other-sources.ts';
import { nameOfKey } from './public-key.ts';
import { accountPathOf, askSshd, parseSshdSettings, type SshdSettings } from './sshd-settings.ts';

function readIfPossible(path: string): Buffer {
  try {
    return readKeys(path);
  } catch {
    return Buffer.alloc(0);
  }
}

/** The lines of sshd's AuthorizedPrincipalsFile that admit this certificate. */
function principalLines(values: SshdSettings, certificate: Certificate): KeyFields[] {
  const textOf = (keyword: string): string =>
    readIfPossible(accountPathOf(values(keyword)[0] ?? 'none')).toString();
  if (!textOf('trustedusercakeys').includes(certificate.authority)) return [];
  return textOf('authorizedprincipalsfile')
    .split('\n')
    .flatMap((line) => {
      const [, options = '', principal = ''] = /^(.*\s)?(\S+)$/.exec(line.trim()) ?? [];
      if (!certificate.principals.includes(principal)) return [];
      // Its options are those of a key's line.
      return splitKeyLine(`${options}ssh-ed25519 ${certificate.authority}`) ?? [];
    });
}

/** The lines that admit this key, of all that sshd reads and we can. */
async function ownLines(login: SshLogin, contents: Buffer[], name: string): Promise<KeyFields[]> {
  const certificate = login.key?.certificate;
  const isOwn = (line: KeyFields): boolean => {
    const principals = valueOf(line.options, 'principals') || userInfo().username;
    return (
      !certificate || principals.split(',').some((one) => certificate.principals.includes(one))
    );
  };
  const linesIn = (content: Buffer): KeyFields[] => keysOfLogin(content, login, name).filter(isOwn);
  const ours = contents.flatMap(linesIn);
  if (ours.some(({ user }) => user === name)) return ours;
  const answer = await askSshd(userInfo().username).catch(() => undefined);
  const values = parseSshdSettings(answer?.output ?? '');
  return [
    ...ours,
    ...otherKeyFiles(values).map(readIfPossible).flatMap(linesIn),
    ...(certificate ? principalLines(values, certificate) : []),
  ];
}

/** Where sshd does not say which key it was, and it may be any of several, none is guessed. */
function nameOfLogin({ key }: SshLogin): string {
  const base64 = key?.certificate?.key ?? key?.base64;
  return nameOfKey(base64 ?? Buffer.from(ownConnection().id).toString('base64'));
}

async function nameWithoutClaim(login: SshLogin, contents: Buffer[]): Promise<string> {
  const [only, ...others] = login.key ? [] : contents.flatMap(namelessKeys);
  const isSure = only && others.length === 0 && !hasOption(only, 'cert-authority');
  return isSure && !(await hasOtherSource(login)) ? nameOfKey(only.base64) : nameOfLogin(login);
}

/** For a login that has no name, or has one but no command of its own to prove it forced. */
export async function identify(invocation: Invocation, login: SshLogin): Promise<Invocation> {
  const { caller, words } = invocation;
  const contents = keyFiles().map(readKeys);
  const named = (name: string): Caller => ({ ...caller, name, isAdmin: false });
  if (caller.name === ANONYMOUS) {
    return { caller: named(await nameWithoutClaim(login, contents)), words };
  }

  if (login.key?.certificate?.hasForcedCommand) return invocation;
  if (login.key) {
    const lines = await ownLines(login, contents, caller.name);
    const own = lines.filter(({ user }) => user === caller.name);
    const isAdmin = caller.isAdmin && own.some(({ admin }) => admin);
    if (own.length > 0) return { caller: { ...caller, isAdmin }, words };
    // It was typed, and is refused as any unknown command is.
    if (lines.some((line) => !hasOption(line, 'command'))) {
      return { caller: named(nameOfLogin(login)), words: ['user', caller.name] };
    }
  } else if (contents.flatMap(namelessKeys).length === 0 && !(await hasOtherSource(login))) {
    return invocation;
  }
  const cure = login.key ? '' : ', or ask root to run adduser-novaboot --setup-host';
  process.stderr.write(
    `${MESSAGE_PREFIX}nothing shows that this name is your key's, so you have none; ` +
      `give a command, such as console${cure}\n`,
  );
  return { caller: named(nameOfLogin(login)), words };
}
