// Fetches Debian's static busybox for an architecture. apt checks its signature.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { ask } from '../../../../process/tool.ts';
import { Failure } from '../../../../text/failure.ts';
import { excerpt } from '../../../../text/printable.ts';
import { ExitStatus, usageError } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { findTool } from '../../../runtime/tools.ts';
import type { Architecture } from '../../kernel/image.ts';
import { cached } from '../cache.ts';
import { convert } from '../convert.ts';

/** The first release with riscv64, and with an NBD client in busybox. */
const RELEASE = 'trixie';
const FETCH_SECONDS = 600;

/** Debian's name for each. */
const DEBIAN_NAMES: Readonly<Record<Architecture, string>> = {
  i386: 'i386',
  x86_64: 'amd64',
  arm: 'armhf',
  arm64: 'arm64',
  riscv64: 'riscv64',
};
const ALL_NAMES = [...Object.values(DEBIAN_NAMES), 'armel'].sort();

/** Takes Debian's name, or ours. */
export function debianName(name: string): string {
  if (Object.hasOwn(DEBIAN_NAMES, name)) return DEBIAN_NAMES[name as Architecture];
  if (ALL_NAMES.includes(name)) return name;
  throw usageError(
    `there is no starter initrd for '${excerpt(name)}'; choose ${ALL_NAMES.join(', ')}`,
  );
}

/** The mirror that this machine uses, if it runs Debian. Otherwise mmdebstrap knows one. */
async function ownMirror(): Promise<string[]> {
  const { output } = await ask([
    ...['apt-get', 'indextargets', '--format', '$(REPO_URI)'],
    ...['Origin: Debian', 'Label: Debian'],
  ]);
  return output.split('\n', 1).filter(Boolean);
}

export function busyboxFor(scope: Scope, architecture: string): Promise<string> {
  return cached(scope, ['busybox', architecture], RELEASE, async (path, work) => {
    const problem = `cannot build the starter initrd for ${architecture}`;
    if (!findTool('mmdebstrap')) {
      const elsewhere = `load the output of novaboot --make-initrd=${architecture} from a machine that has it`;
      throw new Failure(`${problem}: install mmdebstrap, or ${elsewhere}`, ExitStatus.localFault);
    }
    scope.io.say(`fetching Debian's busybox for ${architecture}, which is needed only once`);
    const root = join(work, 'root');
    const command = [
      ...['timeout', '--verbose', String(FETCH_SECONDS)],
      ...['mmdebstrap', '--quiet', '--mode=chrootless', '--variant=extract'],
      // That check guards root against the packages' scripts, and `extract` runs none.
      '--skip=check/chrootless',
      ...[`--architectures=${architecture}`, '--include=busybox-static', RELEASE, root],
      ...(await ownMirror()),
    ];
    await convert(scope, command, { problem, failureStatus: ExitStatus.localFault });
    renameSync(join(root, 'usr/bin/busybox'), path);
  });
}
