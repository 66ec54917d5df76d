// TFTP and DHCP servers that last as long as the run.
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Failure } from '../../../text/failure.ts';
import { writeBootloaderFiles } from '../../build/bootloaders/write.ts';
import { PXELINUX_FILE } from '../../options/requests/bootloaders.ts';
import type { NetworkRequest } from '../../options/requests/network.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { captureTool } from '../../runtime/tools.ts';
import type { BootPlan } from '../../script/plan.ts';
import { copyDestination } from '../deploy/destination.ts';
import { startDnsmasq, TFTP_PORT } from './dnsmasq.ts';
import { OWN_ADDRESS, planLinkChanges } from './interface.ts';
import { GRUB_FOLDER, ServedFiles } from './served-files.ts';
import { startTftpServer } from './tftp-server.ts';

/** By the client's architecture in DHCP option 93. */
const GRUB_IMAGES: Record<number, string> = {
  0: 'i386-pc/core.0',
  6: 'i386-efi/core.efi',
  7: 'x86_64-efi/core.efi',
  9: 'x86_64-efi/core.efi',
  11: 'arm64-efi/core.efi',
};
const BIOS = 0;

/** Puts a bootloader in the served folder, before any link. Returns the file for each architecture that has one. */
async function supplyBootFiles(
  scope: Scope,
  { root, folder }: ServedFiles,
  plans: readonly BootPlan[],
  { bootloaders, hasOwnBootloader }: NetworkRequest,
): Promise<Map<number, string>> {
  const { grub2, pxelinux } = bootloaders.files;
  const grubFolder = grub2 ? dirname(grub2) : GRUB_FOLDER;
  if (grub2) {
    const where = [`--net-directory=${folder}`, `--subdir=${join('/', grubFolder)}`];
    await captureTool(scope, ['grub-mknetdir', ...where]);
  }
  const files = new Map(
    Object.entries(GRUB_IMAGES)
      .map(([architecture, image]) => [Number(architecture), join(grubFolder, image)] as const)
      .filter(([, file]) => existsSync(join(grub2 ? folder : root, file))),
  );
  if (grub2 && files.size === 0) {
    const message = 'grub-mknetdir found no GRUB; install grub-pc-bin or grub-efi-amd64-bin';
    throw new Failure(message, ExitStatus.localFault);
  }
  const hasNone =
    files.size === 0 && !hasOwnBootloader && !Object.values(bootloaders.files).some(Boolean);
  if (hasNone) {
    const request = { ...bootloaders, files: { pxelinux: PXELINUX_FILE } };
    const [written] = writeBootloaderFiles(scope.io, plans, request, folder);
    // As root, dnsmasq sends only what all may read. The folder keeps them private.
    for (const name of written?.files ?? []) chmodSync(join(folder, name), 0o644);
  }
  if (pxelinux || hasNone) files.set(BIOS, 'pxelinux.0');
  return files;
}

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
