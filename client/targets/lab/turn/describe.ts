// What a board tells of itself. Nothing in it is trusted.
import {
  COMMAND,
  parseServerOptions,
  UnsupportedConfiguration,
} from '../../../../shell/protocol.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import type { GivenOption } from '../../../../text/getopt.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import type { BoardDescription } from '../../target.ts';
import { query } from '../link/commands.ts';
import type { Link } from '../link/link.ts';
import { readSshConfig } from '../login/ssh-config.ts';

const ACCOUNT_AND_HOST = /^(ssh:\/\/)?(?:(.+)@)?(.*)$/s;

export function accountIn(name: string): string | undefined {
  return ACCOUNT_AND_HOST.exec(name)?.[2];
}

/** The name of another account on the server of `name`. */
export function withAccount(name: string, account: string): string {
  const [, scheme = '', , host] = ACCOUNT_AND_HOST.exec(name) ?? [];
  return `${scheme}${account}@${host}`;
}

export function readServerOptions(io: Io, name: string, targetConfig: string): GivenOption[] {
  try {
    return parseServerOptions(targetConfig);
  } catch (error) {
    if (error instanceof UnsupportedConfiguration) {
      throw new Failure(error.message, ExitStatus.labFault);
    }
    // Two lines, in this order, are what existing scripts look for.
    io.say(causeOf(error));
    const message = `Error processing configuration from the server ${name}`;
    const cure = "ask the board's admin to run check";
    throw new Failure(
      `${message}: its target_config is wrong (${causeOf(error)}); ${cure}`,
      ExitStatus.labFault,
    );
  }
}

/** By `get-config`, which every shell has and which touches nothing. */
export async function askForBoard(
  link: Link,
  tagFlags: readonly string[] = [],
): Promise<BoardDescription> {
  const { name } = link;
  const [targetConfig, account] = await Promise.all([
    query(link, COMMAND.getConfig, ...tagFlags),
    accountIn(name) ?? readSshConfig(name).then(({ user }) => user),
  ]);
  const options = readServerOptions(link.scope.io, name, targetConfig);
  return { name, account, targetConfig, options, streams: [] };
}
