// TFTP and DHCP servers that last as long as the run.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import type { NetworkRequest } from '../../options/requests/network.ts';
import type { BootPlan } from '../../script/plan.ts';
import { copyDestination } from '../deploy/destination.ts';
import { supplyBootFiles } from './boot-files.ts';
import { startDnsmasq, TFTP_PORT } from './dnsmasq.ts';
import { OWN_ADDRESS, planLinkChanges } from './interface.ts';
import { ServedFiles } from './served-files.ts';
import { startTftpServer } from './tftp-server.ts';

function rootFor(plan: BootPlan, { copyDestination: copy, servesParent }: NetworkRequest): string {
  const destination = copy ? copyDestination(copy, plan) : undefined;
  if (!destination || destination.host) return plan.buildDir;
  const path = resolve(plan.buildDir, destination.path);
  return servesParent ? dirname(path) : path;
}

function servedFolder(plans: readonly BootPlan[], request: NetworkRequest): string {
  const [root = process.cwd(), other] = new Set(plans.map((plan) => rootFor(plan, request)));
  if (other === undefined) return root;
  const message = `TFTP serves one folder, not ${root} and ${other}; gather the files with --copy`;
  throw new Failure(message, ExitStatus.usage);
}

/** dnsmasq would share the port with another server, and one of the two would get the requests. */
function refuseBusyPort(isOnOwnAddress: boolean): void {
  // The kernel lists sockets in hex: 0117170A is OWN_ADDRESS, and 0045 is port 69.
  const addresses = isOnOwnAddress ? '0{8}|0117170A' : '\\w{8}';
  if (!new RegExp(`^ *\\d+: (${addresses}):0045 `, 'm').test(udpSockets())) return;
  throw new Failure(
    `another TFTP server runs on port ${TFTP_PORT}; stop it, or --copy the files to its folder`,
    ExitStatus.localFault,
  );
}

function udpSockets(): string {
  try {
    return readFileSync('/proc/net/udp', 'utf8');
  } catch {
    return '';
  }
}

function dhcpFlags(netif: string, bootFiles: ReadonlyMap<number, string>): string[] {
  return [
    ...[`--interface=${netif}`, '--except-interface=lo', '--bind-interfaces'],
    '--dhcp-range=10.23.23.10,10.23.23.100,255.255.255.0',
    ...['--dhcp-authoritative', '--leasefile-ro', '--no-ping'],
    // Some UEFI firmware misreads a file name that is sent as an option.
    '--dhcp-no-override',
    ...[...bootFiles].flatMap(([architecture, file]) => [
      `--dhcp-match=set:arch${architecture},option:client-arch,${architecture}`,
      `--dhcp-boot=tag:arch${architecture},${file},,${OWN_ADDRESS}`,
    ]),
  ];
}

/** Resolves once the servers answer. */
export async function serveNetwork(
  scope: Scope,
  plans: readonly BootPlan[],
  request: NetworkRequest,
): Promise<void> {
  const root = servedFolder(plans, request);
  const served = new ServedFiles(root, makeScratchFolder(scope));
  const port = request.tftpPort ?? TFTP_PORT;
  const link = request.dhcp && (await planLinkChanges(scope, request.dhcp));
  const needsDnsmasq = link !== undefined || port === TFTP_PORT;
  if (needsDnsmasq) refuseBusyPort(link !== undefined);
  const flags = link
    ? dhcpFlags(link.name, await supplyBootFiles(scope, served, plans, request))
    : [];
  served.addBoot(plans, request);
  const what = `Serving the boot's files in ${root}`;
  if (port !== TFTP_PORT) await startTftpServer(scope, served.folder, port);
  if (needsDnsmasq) await startDnsmasq(scope, served.folder, flags, link);
  if (!link || port !== TFTP_PORT) scope.io.say(`${what} by TFTP on port ${port}`);
  if (link) scope.io.say(`${what} by DHCP and TFTP as ${OWN_ADDRESS} on ${link.name}`);
}
