// Fetches the starter's programs from Debian, for an architecture. apt checks their signatures.
import { copyFileSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { ask } from '../../../../process/tool.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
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
const NBD_LIBRARIES =
  /^lib(c|atomic|gcc_s|nl-3|nl-genl-3|gnutls|p11-kit|ffi|idn2|unistring|tasn1|nettle|hogweed|gmp)\.so\.\d+$/;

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

/** Resolves to a folder in `work` with the files of the package, and of all that it needs. */
async function fetchPackage(
  scope: Scope,
  name: string,
  architecture: string,
  work: string,
): Promise<string> {
  const problem = `cannot build the starter initrd for ${architecture}`;
  if (!findTool('mmdebstrap')) {
    const elsewhere = `load the output of novaboot --make-initrd=${architecture} from a machine that has it`;
    throw new Failure(`${problem}: install mmdebstrap, or ${elsewhere}`, ExitStatus.localFault);
  }
  scope.io.say(`fetching Debian's ${name} for ${architecture}, which is needed only once`);
  const root = join(work, 'root');
  const command = [
    ...['timeout', '--verbose', String(FETCH_SECONDS)],
    ...['mmdebstrap', '--quiet', '--mode=chrootless', '--variant=extract'],
    // That check guards root against the packages' scripts, and `extract` runs none.
    '--skip=check/chrootless',
    ...[`--architectures=${architecture}`, `--include=${name}`, RELEASE, root],
    ...(await ownMirror()),
  ];
  await convert(scope, command, { problem, failureStatus: ExitStatus.localFault });
  return root;
}

export function busyboxFor(scope: Scope, architecture: string): Promise<string> {
  return cached(scope, ['busybox', architecture], RELEASE, async (path, work) => {
    const root = await fetchPackage(scope, 'busybox-static', architecture, work);
    renameSync(join(root, 'usr/bin/busybox'), path);
  });
}

/**
 * A folder with nbd-client, its `loader` and its libraries. A machine that cannot fetch them may
 * have been given only busybox, whose client then has to do.
 */
export async function nbdClientFor(
  scope: Scope,
  architecture: string,
): Promise<string | undefined> {
  const make = async (folder: string, work: string): Promise<void> => {
    const root = await fetchPackage(scope, 'nbd-client', architecture, work);
    const lib = join(root, 'usr/lib');
    const triplet = readdirSync(lib).find((name) => /^\w+-linux-gnu/.test(name)) ?? '';
    mkdirSync(folder);
    copyFileSync(join(root, 'usr/sbin/nbd-client'), join(folder, 'nbd-client'));
    for (const name of readdirSync(join(lib, triplet))) {
      const kept = name.startsWith('ld-linux') ? 'loader' : NBD_LIBRARIES.exec(name)?.[0];
      if (kept) copyFileSync(join(lib, triplet, name), join(folder, kept));
    }
  };
  try {
    return await cached(scope, ['nbd-client', architecture], RELEASE, make);
  } catch (error) {
    if (scope.signal.aborted) throw error;
    scope.io.warn(`without Debian's nbd-client, a shutdown may lose the root: ${causeOf(error)}`);
    return undefined;
  }
}
