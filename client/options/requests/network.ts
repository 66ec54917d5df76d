import type { Settings } from '../settings.ts';
import { type BootloaderRequest, bootloaderRequest } from './bootloaders.ts';

export interface NetworkRequest {
  /** Default: TFTP's own. */
  readonly tftpPort?: number;
  /** Absent: no DHCP is served. */
  readonly dhcpInterface?: string;
  /** Where the files were copied. A local folder is served in place of the build folder. */
  readonly copyDestination?: string;
  /** The joined menu lies one folder above the copies, so that folder is served. */
  readonly servesParent: boolean;
  readonly bootloaders: BootloaderRequest;
  /** The target has U-Boot or barebox, and needs no bootloader from us. */
  readonly hasOwnBootloader: boolean;
}

/** Undefined if nothing is to be served. */
export function networkRequest(settings: Settings): NetworkRequest | undefined {
  const { options } = settings;
  const { 'tftp-port': port, 'dhcp-tftp': dhcp } = options;
  if (!options.tftp && !dhcp && port === undefined) return undefined;
  return {
    tftpPort: port === undefined ? undefined : Number(port),
    dhcpInterface: dhcp ? (options.netif ?? 'eth0') : undefined,
    copyDestination: options.copy,
    servesParent: options.concat ?? false,
    bootloaders: bootloaderRequest(settings),
    hasOwnBootloader: (options.uboot ?? options.barebox) !== undefined,
  };
}
