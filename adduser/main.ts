#!/usr/bin/env node
import { createReadStream } from 'node:fs';
import { hostname } from 'node:os';
import { KEY_INPUT_MIB, readInput } from '../shell/keys/input.ts';
import { readKeyText } from '../shell/keys/key-text.ts';
import { Keyring } from '../shell/keys/keyring.ts';
import { readUserName } from '../shell/keys/user-name.ts';
import { causeOf, Failure, reportFailure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import { createAccount } from './account.ts';
import { ADDUSER_OPTIONS, commandLine, type Options, SYNOPSES } from './options.ts';
import { setUpHost } from './setup-host.ts';

const usageFailure = (): Failure => new Failure(`usage: ${SYNOPSES.join(', or ')}`);

/** From here on, a change is finished or undone, whatever the terminal does. */
function beginChanges(): void {
  if (process.getuid?.() !== 0) throw new Failure('only root can do this; run it with sudo');
  process.umask(0o022);
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(signal, () => {});
}

async function adminKeys(file: string, adminId: string): Promise<Buffer> {
  const user = readUserName(adminId);
  const keyring = new Keyring();
  try {
    const input = file === '-' ? process.stdin : createReadStream(file);
    const keys = await readKeyText(await readInput(input, KEY_INPUT_MIB));
    for (const key of keys) keyring.grant({ user, key, admin: true });
  } catch (error) {
    throw new Failure(`${file === '-' ? 'stdin' : file}: ${causeOf(error)}`);
  }
  return keyring.toBuffer();
}

async function addAccount(name: string, options: Options): Promise<void> {
  if (options.key === undefined) throw new Failure("give the admin's public key with --key FILE");
  if (!/^[a-z][a-z0-9_-]{0,31}$/.test(name)) {
    throw new Failure(
      `"${excerpt(name)}" cannot be an account: use up to 32 of a-z 0-9 _ -, a letter first`,
    );
  }
  const authorizedKeys = await adminKeys(options.key, options.adminId);
  const adduserOptions = Object.entries(options)
    .filter(([option, value]) => option in ADDUSER_OPTIONS && value !== '')
    .map(([option, value]) => `--${option}=${value}`);
  beginChanges();
  const home = await createAccount({ name, authorizedKeys, adduserOptions });
  console.log(`Created ${name}. Describe the board in ${home}/.novaboot-shell, then run:`);
  console.log(`  ssh ${name}@${hostname()} check`);
}

async function main(): Promise<void> {
  const command = commandLine().parse();
  const options = command.opts<Options>();
  const [account] = command.args;
  if (!options.setupHost) {
    if (account === undefined || options.dryRun) throw usageFailure();
    return addAccount(account, options);
  }
  const given = Object.keys(options).filter((name) => command.getOptionValueSource(name) === 'cli');
  if (account !== undefined || given.length > (options.dryRun ? 2 : 1)) throw usageFailure();
  if (!options.dryRun) beginChanges();
  return setUpHost(options.dryRun ?? false);
}

process.stdout.on('error', () => {});
main().catch((error: unknown) => {
  process.exitCode = reportFailure('adduser-novaboot', error);
});
