import type { Settings } from '../settings.ts';
import { type BootloaderRequest, bootloaderRequest } from './bootloaders.ts';

export interface DhcpInterface {
  readonly name: string;
  /** By --netif, and not by a default. */
  readonly isNamed: boolean;
}

export interface NetworkRequest {
  /** Default: TFTP's own. */
  readonly tftpPort?: number;
  /** Absent: no DHCP is served. */
  readonly dhcp?: DhcpInterface;
  /** Where the files were copied. A local folder is served in place of the build folder. */
  readonly copyDestination?: string;
  /** The joined menu lies one folder above the copies, so that folder is served. */
  readonly servesParent: boolean;
  readonly bootloaders: BootloaderRequest;
  /** The target has U-Boot or barebox, and needs no bootloader from us. */
  readonly hasOwnBootloader: boolean;
  /** What the options have that bootloader run, which may fetch more files. */
  readonly bootCommands: readonly string[];
}

/** Undefined if nothing is to be served. */
export function networkRequest(settings: Settings): NetworkRequest | undefined {
  const { options } = settings;
  const { 'tftp-port': port, 'dhcp-tftp': dhcp } = options;
  if (!options.tftp && !dhcp && port === undefined) return undefined;
  const isNamed = settings.given.some(({ name }) => name === 'netif');
  const commands = [options['uboot-init'], options['uboot-cmd'], options['barebox-init']];
  return {
    tftpPort: port === undefined ? undefined : Number(port),
    dhcp: dhcp ? { name: options.netif ?? 'eth0', isNamed } : undefined,
    copyDestination: options.copy,
    servesParent: options.concat ?? false,
    bootloaders: bootloaderRequest(settings),
    hasOwnBootloader: (options.uboot ?? options.barebox) !== undefined,
    bootCommands: commands.flatMap((command) => command ?? []),
  };
}
