// Runs dnsmasq, with root's rights only if we lack the ones that it needs.
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { createInterface } from 'node:readline';
import { within } from '../../../process/deadline.ts';
import { describeExit, exitOf } from '../../../process/exit.ts';
import { ownScript } from '../../../process/installation.ts';
import { spawn } from '../../../process/spawn.ts';
import { toolEnvironment } from '../../../process/tool.ts';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { requireTool } from '../../runtime/tools.ts';
import type { LinkChanges } from './interface.ts';
import { NOT_SERVED } from './tftp-server.ts';

export const TFTP_PORT = 69;
const STOP_MS = 10_000;
const WORTH_SHOWING = /^dnsmasq-(?:tftp|dhcp)\[\d+\]: ((?:DHCPACK|sent|file|cannot|failed) ?.*)/;
/** Not worth showing: GRUB's dozens of parts, and the names that bootloaders try before their default file. */
const ROUTINE = /-(pc|efi)\/\w+\.(mod|lst) to |(grub\.cfg-|pxelinux\.cfg\/)[\dA-Fa-f-]+ not found/;

function mayBindTftpPort(): boolean {
  try {
    const firstOpenPort = readFileSync('/proc/sys/net/ipv4/ip_unprivileged_port_start', 'utf8');
    return Number(firstOpenPort) <= TFTP_PORT;
  } catch {
    return false;
  }
}

/** Resolves once dnsmasq serves. `link` is for DHCP. */
export async function startDnsmasq(
  scope: Scope,
  folder: string,
  flags: readonly string[],
  link?: LinkChanges,
): Promise<void> {
  const needsSudo = process.getuid?.() !== 0 && (link !== undefined || !mayBindTftpPort());
  const dnsmasq = [
    ...[requireTool('dnsmasq'), '--keep-in-foreground', '--log-facility=-', '--port=0'],
    // dnsmasq reads the files with our rights, not with root's.
    ...['--conf-file=/dev/null', '--pid-file=', `--user=${userInfo().username}`],
    ...['--enable-tftp', `--tftp-root=${folder}`, ...flags],
  ];
  const changes = link
    ? [requireTool('ip'), link.name, link.addAddress ?? '', link.raise ? 'up' : '']
    : ['', '', '', ''];
  const keeper = [...ownScript('keep-network'), ...changes, ...dnsmasq];
  if (needsSudo)
    scope.io.announce(`${link ? 'DHCP' : `TFTP on port ${TFTP_PORT}`} needs root; running sudo`);
  const [program = '', ...args] = needsSudo ? [requireTool('sudo'), ...keeper] : keeper;
  const child = spawn(
    program,
    args,
    // sudo asks for a password on our terminal.
    { detached: !needsSudo, stdio: 'pipe', env: toolEnvironment() },
  );
  const exit = exitOf(child, 'close');
  let state: 'starting' | 'serving' | 'stopping' = 'starting';
  scope.defer(() => {
    // sudo may still be asking for the password.
    if (state === 'starting') child.kill();
    state = 'stopping';
    child.stdin.destroy();
    return within(STOP_MS, exit);
  });

  await new Promise<void>((resolve, reject) => {
    let lastWords = '';
    child.stdout.resume();
    createInterface(child.stderr).on('line', (line) => {
      lastWords = line || lastWords;
      const news = WORTH_SHOWING.exec(line)?.[1];
      if (news && !ROUTINE.test(news))
        scope.io.say(
          news.replace(`${folder}/`, '').replace(/^file (.*) not found.*/, `$&; ${NOT_SERVED}`),
        );
      if (state !== 'starting' || !line.includes('TFTP root is')) return;
      state = 'serving';
      resolve();
    });
    exit.then((how) => {
      const cause = lastWords || `it ${describeExit(how)}`;
      if (state === 'serving') void scope.close(new Failure(`dnsmasq has stopped: ${cause}`));
      reject(new Failure(`cannot start dnsmasq: ${cause}`, ExitStatus.localFault));
    }, reject);
  });
}
