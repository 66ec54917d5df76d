import { toBytes } from '../../../text/bytes.ts';
import { decodeKeyEscapes } from '../../../text/key-escapes.ts';
import type { Settings } from '../settings.ts';
import { type UbootLoadRequest, ubootLoadRequest } from './uboot-load.ts';

export interface UbootRequest {
  /** The whole prompt, or its end. */
  readonly prompt: string;
  /** As bytes. Undefined leaves the choice to what the board prints. */
  readonly stopKey?: string;
  readonly init: readonly string[];
  /** The limit on each wait for a board that keeps printing. */
  readonly limitSeconds?: number;
  /** `$NB_MYIP` is the address of this interface. */
  readonly netif: string;
  readonly load: UbootLoadRequest;
}

/** Undefined if we are not to talk to U-Boot. */
export function ubootRequest(settings: Settings): UbootRequest | undefined {
  const { options } = settings;
  if (options.uboot === undefined) return undefined;
  return {
    prompt: options.uboot,
    stopKey: toBytes(decodeKeyEscapes(options['uboot-stop-key'] ?? '')) || undefined,
    init: options['uboot-init'] ?? [],
    limitSeconds: Number(options['uboot-timeout']) || undefined,
    netif: options.netif ?? 'eth0',
    load: ubootLoadRequest(settings),
  };
}
