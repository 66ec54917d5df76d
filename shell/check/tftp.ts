// Whether TFTP serves tftproot, and to whom.
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { ask } from '../../process/tool.ts';
import type { ShellConfig } from '../account/config.ts';
import { findTftproot } from '../upload/disk/tftproot.ts';
import { isTftpPortOpen, isWithin, likelyRoots, realPathOf } from '../upload/tftp-servers.ts';
import { networkUnit, type OwnNetwork, ownNetworkOf } from '../upload/tftp-servers.ts';
import { runningRoots, tftpdRoot } from '../upload/tftp-servers.ts';
import { fail, ok, type CheckResult, warn } from './finding.ts';
import { prefixFolder, servesItself } from './prefix.ts';

async function judgeOwnNetwork(
  board: string,
  { netif, network }: OwnNetwork,
): Promise<CheckResult> {
  const unit = networkUnit(board);
  const [state, addresses] = await Promise.all([
    ask(['systemctl', 'is-active', unit]),
    ask(['ip', '-oneline', 'address', 'show', 'dev', netif]),
  ]);
  if (!addresses.succeeded) return fail(`there is no interface ${netif}; plug its adapter in`);
  return state.succeeded && addresses.output.includes(` ${network}.1/`)
    ? ok(`${network}.1 on ${netif}, for this board alone`)
    : fail(`nothing serves ${network}.1 on ${netif}; as root: systemctl restart ${unit}`);
}

/** A served folder above tftproot. The prefix betrays it, whichever program serves it. */
function sharedRoot(config: ShellConfig, tftproot: string): string | undefined {
  const folder = prefixFolder(config);
  const leadsThere = (root: string): boolean => realPathOf(join(root, folder)) === tftproot;
  const roots = [...runningRoots(), ...[...likelyRoots(), dirname(tftproot)].filter(leadsThere)];
  return roots.find((root) => root !== tftproot && isWithin(tftproot, root));
}

function judgeStopped(config: ShellConfig, tftproot: string): CheckResult[] {
  const root = likelyRoots().find((folder) => isWithin(tftproot, folder));
  if (root === undefined || servesItself(config)) return [];
  const cure =
    root === tftpdRoot() ? 'as root: systemctl start tftpd-hpa' : `start one for ${root}`;
  // It is no failure, since another machine may serve the folder.
  return [warn(`no TFTP server listens on this machine; ${cure}`)];
}

/** `config` is undefined if it could not be read. */
export async function checkTftp(config: ShellConfig | undefined): Promise<CheckResult[]> {
  const { username } = userInfo();
  const network = ownNetworkOf(username);
  if (network) return [await judgeOwnNetwork(username, network)];
  const tftproot = findTftproot();
  if (!config || tftproot === undefined) return [];
  if (!isTftpPortOpen()) return judgeStopped(config, tftproot);
  const root = config.hasPrivateUploads && sharedRoot(config, tftproot);
  if (!root)
    return likelyRoots().some((folder) => isWithin(tftproot, folder))
      ? [ok('a server listens')]
      : [];
  const cure = `as root: adduser-novaboot --set-netif=INTERFACE ${username}`;
  return [warn(`whoever reaches the server of ${root} can download the holder's files; ${cure}`)];
}
