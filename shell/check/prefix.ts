// The board asks TFTP for PREFIX + FILE, and uploads land in tftproot. The two must meet.
import { userInfo } from 'node:os';
import { join, relative } from 'node:path';
import type { GivenOption } from '../../text/getopt.ts';
import type { ShellConfig } from '../account/config.ts';
import { configText } from '../account/reach.ts';
import { parseServerOptions } from '../protocol.ts';
import { findTftproot } from '../upload/disk/tftproot.ts';
import { fail, type CheckResult, warn } from './finding.ts';
import {
  isTftpPortOpen,
  isWithin,
  likelyRoots,
  ownNetworkOf,
  realPathOf,
  runningRoots,
  tftpdRoot,
} from '../upload/tftp-servers.ts';

/** Without the server or device before it: `(tftp,192.0.2.1)/rpi/` and `192.0.2.1:rpi/` give `/rpi`. */
function folderIn(prefix: string): string {
  const path = prefix.replace(/^(\([^)]*\)|\w+:\/\/[^/]*|[^/]*:)/, '');
  return join('/', path, '.');
}

const defaultPrefix = (): string => `/${userInfo().username}/`;

/** The folder that clients name to the TFTP server. The root, if no client can read target_config. */
export function prefixFolder({ targetConfig }: ShellConfig): string {
  try {
    const options = parseServerOptions(targetConfig.toString());
    return folderIn(
      String(options.findLast(({ name }) => name === 'prefix')?.value ?? defaultPrefix()),
    );
  } catch {
    return '/';
  }
}

/** QEMU has a TFTP server of its own. */
export function servesItself(config: ShellConfig): boolean {
  return /\btftp=/.test(configText(config));
}

/** Undefined if the prefix leads to tftproot, or if there is no telling. */
export function checkPrefix(
  config: ShellConfig,
  options: readonly GivenOption[],
): CheckResult | undefined {
  const given = options.findLast(({ name }) => name === 'prefix')?.value;
  const prefix = String(given ?? defaultPrefix());
  const tftproot = findTftproot();
  const wanted = folderIn(prefix);
  // A bootloader's variable may stand for any folder.
  if (tftproot === undefined || wanted.includes('$')) return undefined;

  const subject = given === undefined ? `the default --prefix=${prefix}` : `--prefix=${prefix}`;
  const fault = `${subject} does not lead to tftproot, which is ${tftproot}`;
  if (ownNetworkOf(userInfo().username)) {
    return wanted === '/' ? undefined : fail(`${fault}; write --prefix=/`);
  }

  const served = tftpdRoot();
  const roots = likelyRoots();
  const leadsThere = (root: string): boolean => realPathOf(join(root, wanted)) === tftproot;
  // A server that is not confined to a root takes whole paths.
  if ([...roots, ...runningRoots(), '/'].some(leadsThere)) return undefined;
  // QEMU, or a server for this board alone, may serve tftproot itself.
  const isShared = served && (runningRoots().includes(served) || !isTftpPortOpen());
  if (wanted === '/' && (!isShared || servesItself(config))) return undefined;

  const root = roots.find((folder) => isWithin(tftproot, folder));
  if (root) return fail(`${fault}; write --prefix=${join('/', relative(root, tftproot), '/')}`);
  if (wanted === '/' || tftproot.endsWith(wanted) || (given === undefined && !served))
    return undefined;
  return warn(
    `${fault}; unless the TFTP server maps it there, link tftproot to the folder it names`,
  );
}
