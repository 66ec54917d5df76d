// The board asks TFTP for PREFIX + FILE, and uploads land in tftproot. The two must meet.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join, relative } from 'node:path';
import type { GivenOption } from '../../text/getopt.ts';
import type { ShellConfig } from '../account/config.ts';
import { findTftproot } from '../upload/disk/tftproot.ts';
import { fail, type CheckResult, warn } from './finding.ts';
import { configText } from './reach.ts';

const TFTPD_SETTINGS = '/etc/default/tftpd-hpa';
const USUAL_ROOTS = ['/srv/tftp', '/var/lib/tftpboot', '/tftpboot'];

function realPathOf(path: string): string | undefined {
  return existsSync(path) ? realpathSync(path) : undefined;
}

function tftpdRoot(): string | undefined {
  const settings = existsSync(TFTPD_SETTINGS) ? readFileSync(TFTPD_SETTINGS, 'utf8') : '';
  const root = /^TFTP_DIRECTORY=["']?(\/[^"'\n]*)/m.exec(settings)?.[1];
  return root && realPathOf(root);
}

/** Without the server or device before it: `(tftp,192.0.2.1)/rpi/` and `192.0.2.1:rpi/` give `/rpi`. */
function folderIn(prefix: string): string {
  const path = prefix.replace(/^(\([^)]*\)|\w+:\/\/[^/]*|[^/]*:)/, '');
  return join('/', path, '.');
}

/** Undefined if the prefix leads to tftproot, or if there is no telling. */
export function checkPrefix(
  config: ShellConfig,
  options: readonly GivenOption[],
): CheckResult | undefined {
  const given = options.findLast(({ name }) => name === 'prefix')?.value;
  const prefix = String(given ?? `/${userInfo().username}/`);
  const [tftproot, wanted] = [findTftproot(), folderIn(prefix)];
  // A bootloader's variable may stand for any folder.
  if (tftproot === undefined || wanted.includes('$')) return undefined;

  const served = tftpdRoot();
  const roots = [served, ...USUAL_ROOTS.map(realPathOf)].filter((root) => root !== undefined);
  const leadsThere = (root: string): boolean => realPathOf(join(root, wanted)) === tftproot;
  // A server that is not confined to a root takes whole paths.
  if ([...roots, '/'].some(leadsThere)) return undefined;
  // QEMU, or a server for this board alone, may serve tftproot itself.
  if (wanted === '/' && (!served || /\btftp=/.test(configText(config)))) return undefined;

  const subject = given === undefined ? `the default --prefix=${prefix}` : `--prefix=${prefix}`;
  const fault = `${subject} does not lead to tftproot, which is ${tftproot}`;
  const root = roots.find((folder) => join(tftproot, '/').startsWith(join(folder, '/')));
  if (root) return fail(`${fault}; write --prefix=${join('/', relative(root, tftproot), '/')}`);
  if (wanted === '/' || tftproot.endsWith(wanted) || (given === undefined && !served))
    return undefined;
  return warn(
    `${fault}; unless the TFTP server maps it there, link tftproot to the folder it names`,
  );
}
