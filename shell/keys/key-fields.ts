// The parts of a line of authorized_keys, whoever wrote it. sshd(8) gives the format.
// Every command loads this file, so it needs neither cryptography nor another process.
import { KEY_TYPE } from './key-type.ts';
import type { PublicKey } from './public-key.ts';

export interface KeyFields extends PublicKey {
  /** As written, such as `pty` or `command="user alice"`. */
  readonly options: readonly string[];
  /** Undefined for a key that has no forced `user` command. */
  readonly user?: string;
  readonly admin: boolean;
  /** The value of `expiry-time`, or empty. */
  readonly timespec: string;
}

const QUOTED = String.raw`"(?:\\"|\\(?!")|[^"\\])*"`;
const OPTION = new RegExp(`(?:${QUOTED}|[^",])+`, 'g');
const KEY_LINE = new RegExp(
  String.raw`^[ \t]*(?!#)(?:((?:${QUOTED}|[^"\s])+)[ \t]+)??` +
    String.raw`(${KEY_TYPE.source})[ \t]+([A-Za-z0-9+/=]+)(?:\s(.*))?$`,
  's',
);

export function isOption(option: string, name: string): boolean {
  return option.toLowerCase().split('=', 1)[0] === name;
}

export function hasOption({ options }: KeyFields, name: string): boolean {
  return options.some((option) => isOption(option, name));
}

export function valueOf(options: readonly string[], name: string): string {
  return options.find((option) => isOption(option, name))?.slice(name.length + 2, -1) ?? '';
}

export function splitKeyLine(line: string): KeyFields | undefined {
  const [, optionText = '', type, base64, comment = ''] = KEY_LINE.exec(line) ?? [];
  if (!type || !base64) return undefined;
  const options = optionText.match(OPTION) ?? [];
  // The words must be those that sshd passes on and the shell reads.
  const forced = valueOf(options, 'command').replaceAll('\\"', '"');
  const [command, name, role] = forced.split(/[ \t\r]+/).filter(Boolean);
  const user = command === 'user' ? name : undefined;
  const admin = user !== undefined && role === 'admin';
  const timespec = valueOf(options, 'expiry-time');
  return { type, base64, comment: comment.trim(), options, user, admin, timespec };
}
