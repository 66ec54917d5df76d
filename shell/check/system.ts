// What a bare kernel and a root file system need: base_*, and root_server.
import { accessSync, closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { ask } from '../../process/tool.ts';
import { causeOf } from '../../text/failure.ts';
import type { RootAddress, ShellConfig } from '../account/config.ts';
import { homeFolder } from '../account/home.ts';
import { systemOffer } from '../root/roots.ts';
import { type CheckResult, fail, type Finding, guarded, ok, warn } from './finding.ts';

/** gzip, xz, zstd, qcow2 and tar. */
const NOT_RAW = /^(\x1f\x8b|\xfd7zXZ|\x28\xb5\x2f\xfd|QFI\xfb|.{257}ustar)/s;

function checkBaseFile(name: string): CheckResult {
  const stats = statSync(join(homeFolder(), 'tftproot', name), { throwIfNoEntry: false });
  if (!stats?.isFile()) return fail(`~/tftproot has no ${name}; copy it there`);
  return stats.mode & 0o004 ? ok(name) : warn(`TFTP may not read ${name}; chmod a+r it`);
}

function isRawImage(path: string): boolean {
  if (statSync(path).isDirectory()) return false;
  const [head, descriptor] = [Buffer.alloc(512), openSync(path, 'r')];
  readSync(descriptor, head);
  closeSync(descriptor);
  return !NOT_RAW.test(head.toString('latin1'));
}

function checkBaseRoot(config: ShellConfig, path: string): CheckResult {
  const { servesRootBy } = systemOffer(config);
  if (!servesRootBy) return fail('nothing serves it; set root_server or root_cmd');
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    return fail(`cannot read ${path}: ${causeOf(error)}; make it readable to this account`);
  }
  if (servesRootBy === 'command' || isRawImage(path)) return ok(path);
  return fail(`${path} is no raw image; make one with mke2fs -t ext4 -d FOLDER IMAGE SIZE`);
}

/** Transfers need no nbdkit, so only a board with a root of its own fails without it. */
async function nbdkitFaults(config: ShellConfig): Promise<CheckResult[]> {
  if (systemOffer(config).servesRootBy === 'command') return [];
  const trial = await ask([
    'nbdkit',
    '--filter=exportname',
    '--filter=cow',
    'file',
    '--dump-plugin',
  ]);
  if (trial.succeeded) return [];
  const cause = trial.errors.split('\n')[0];
  const cure = 'as root: apt install nbdkit';
  if (config.base.root) return [fail(`${cause}; ${cure}`)];
  return [warn(`${cause}, so the board serves no roots, although transfers work; ${cure}`)];
}

function checkAddress({ host }: RootAddress): CheckResult {
  if (host.startsWith('127.')) return fail(`to the board, ${host} is itself; give the server's`);
  const isOurs = Object.values(networkInterfaces()).some((addresses) =>
    addresses?.some(({ address }) => address === host),
  );
  const behindNat = `${host} is not this server's, so every address serves; without NAT, correct it`;
  return isOurs ? ok(host) : warn(behindNat);
}

export async function checkSystem(config: ShellConfig): Promise<Finding[]> {
  const { base, rootServer } = config;
  const findings = await Promise.all([
    guarded('base_args', () => (base.args ? [ok(base.args)] : [])),
    guarded('base_initrd', () => (base.initrd ? [checkBaseFile(base.initrd)] : [])),
    guarded('base_dtb', () => (base.dtb ? [checkBaseFile(base.dtb)] : [])),
    guarded('base_root', () => (base.root ? [checkBaseRoot(config, base.root)] : [])),
    guarded('root_server', async () =>
      rootServer ? [checkAddress(rootServer), ...(await nbdkitFaults(config))] : [],
    ),
  ]);
  return findings.flat();
}
