// What a new account is to be. All input is read and judged before anything changes.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { MAX_CONFIG_BYTES, normaliseConfig } from '../shell/account/configured.ts';
import { KEY_INPUT_MIB, readInput } from '../shell/keys/input.ts';
import { readKeyText } from '../shell/keys/key-text.ts';
import { Keyring } from '../shell/keys/keyring.ts';
import { readUserName } from '../shell/keys/user-name.ts';
import { causeOf, Failure } from '../text/failure.ts';
import { excerpt } from '../text/printable.ts';
import type { Furnishing } from './home.ts';
import { type AccountOptions, accountOptionsOf, type AdduserOptions } from './options.ts';

export interface AccountPlan extends Furnishing {
  readonly name: string;
  readonly options: AccountOptions;
}

async function adminKeys({ key: file, adminId, inLab }: AdduserOptions): Promise<Buffer> {
  const keyring = new Keyring();
  if (file === undefined && inLab) return keyring.toBuffer();
  if (file === undefined) throw new Failure("give the admin's public key with --key FILE");
  const user = readUserName(adminId);
  try {
    const input = file === '-' ? process.stdin : createReadStream(file);
    const keys = await readKeyText(await readInput(input, KEY_INPUT_MIB));
    for (const key of keys) keyring.grant({ user, key, admin: true });
  } catch (error) {
    throw new Failure(`${file === '-' ? 'stdin' : file}: ${causeOf(error)}`);
  }
  return keyring.toBuffer();
}

async function readConfig(file: string): Promise<Buffer> {
  try {
    return normaliseConfig(await buffer(createReadStream(file, { end: MAX_CONFIG_BYTES })));
  } catch (error) {
    throw new Failure(`${file}: ${causeOf(error)}`);
  }
}

export async function readPlan(name: string, options: AdduserOptions): Promise<AccountPlan> {
  if (!/^[a-z][a-z0-9_-]{0,31}$/.test(name)) {
    throw new Failure(
      `"${excerpt(name)}" cannot be an account: use up to 32 of a-z 0-9 _ -, a letter first`,
    );
  }
  return {
    name,
    options: accountOptionsOf(options),
    config: options.config === undefined ? undefined : await readConfig(options.config),
    authorizedKeys: await adminKeys(options),
  };
}
