import { accessSync, constants, existsSync, lstatSync, realpathSync } from 'node:fs';
import { statfsSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { ask } from '../../process/tool.ts';
import { causeOf } from '../../text/failure.ts';
import type { ShellConfig } from '../account/config.ts';
import { homeFolder } from '../account/home.ts';
import { formatBytes } from '../account/quantities.ts';
import { sizeOf } from '../upload/disk/tree.ts';
import { areaPath } from '../upload/store/area.ts';
import { listStored } from '../upload/store/inventory.ts';
import { readersOf } from '../upload/tftp-servers.ts';
import { fail, faultsOr, ok, type CheckResult, warn } from './finding.ts';

const LITTLE_SPACE_MIB = 100;

function writeFault(folder: string): CheckResult | undefined {
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return undefined;
  } catch (error) {
    const fix = `it must be on a writable disk, and as root: chown ${userInfo().username} ${folder}`;
    return fail(`cannot write to ${folder}: ${causeOf(error)}; ${fix}`);
  }
}

/** An upload makes room by deleting users' files, so only what the admin put there can block it. */
function limitFault(limit: number): CheckResult | undefined {
  const stored = listStored();
  const all = sizeOf(stored);
  const common = sizeOf(stored.filter(({ user }) => user === undefined));
  const over = `it holds ${formatBytes(all)}, over its upload_limit of ${formatBytes(limit)}`;
  if (common > limit) return fail(`${over}; delete files, or raise the limit`);
  return all > limit ? warn(`${over}; the next upload deletes users' old files`) : undefined;
}

/** An upload closes the folder if it can. */
function opennessFault(folder: string): CheckResult | false {
  const cure = 'as root: apt install acl; adduser-novaboot --review-accounts';
  return (
    (statSync(folder).mode & 0o001) !== 0 &&
    readersOf(folder).length > 0 &&
    warn(`other accounts can read ${folder}; ${cure}`)
  );
}

function copyFault(folder: string): CheckResult | false {
  const area = [areaPath(), homeFolder()].find((path) => existsSync(path)) ?? folder;
  const cure = `make ${areaPath()} a link to a folder on its disk that TFTP does not serve`;
  return (
    statSync(area).dev !== statSync(folder).dev &&
    warn(`private uploads are copied to ${folder} at each turn; ${cure}`)
  );
}

/** `config` is undefined if it could not be read. */
export async function checkTftproot(config: ShellConfig | undefined): Promise<CheckResult[]> {
  const link = join(homeFolder(), 'tftproot');
  if (!lstatSync(link, { throwIfNoEntry: false })) {
    return [warn(`${link} comes with the first upload; link it to a folder that TFTP serves`)];
  }
  if (!existsSync(link)) return [fail(`${link} is a link to nothing; create the folder it names`)];
  const folder = realpathSync(link);
  if (!statSync(folder).isDirectory()) return [fail(`${folder} is not a folder; move it away`)];
  const { bavail, bsize } = statfsSync(folder);
  const freeMiB = Math.floor((bavail * bsize) / 2 ** 20);
  const holdsHome = join(realpathSync(homeFolder()), '/').startsWith(join(folder, '/'));
  const hasRsync = (await ask(['rsync', '--version'])).succeeded;
  const faults = [
    writeFault(folder),
    holdsHome && fail(`${folder} holds the account's own files; link it to a folder of its own`),
    opennessFault(folder),
    config && limitFault(config.uploadLimitBytes),
    config?.hasPrivateUploads && copyFault(folder),
    !hasRsync && fail('uploads need rsync; as root: apt install rsync'),
    freeMiB < LITTLE_SPACE_MIB && warn(`${folder} has only ${freeMiB} MiB free; make room`),
  ];
  return faultsOr(faults, ok(`${folder}, ${freeMiB} MiB free`));
}
