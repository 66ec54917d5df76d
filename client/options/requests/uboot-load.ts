import type { Settings } from '../settings.ts';

export type LoadRole = 'kernel' | 'fdt' | 'ramdisk';

export interface UbootLoadRequest {
  /** It may hold `$NAME` and `$BUILDDIR`. */
  readonly prefix: string;
  /** In U-Boot's language. Default: the board's `ROLE_addr_r`. */
  readonly addresses: Readonly<Partial<Record<LoadRole, string>>>;
  /** Default: the script's, or one that suits the kernel. Empty: the user starts the kernel. */
  readonly startCommand?: string;
}

export function ubootLoadRequest({ options }: Settings): UbootLoadRequest {
  const pairs = (options['uboot-addr'] ?? []).map((pair) => pair.split(/=(.*)/s, 2));
  return {
    prefix: options.prefix ?? '',
    addresses: Object.fromEntries(pairs) as UbootLoadRequest['addresses'],
    startCommand: options['uboot-cmd'],
  };
}
