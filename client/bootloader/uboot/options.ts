// What the --uboot options ask for.
import { toBytes } from '../../../text/bytes.ts';
import { decodeKeyEscapes } from '../../../text/key-escapes.ts';
import type { Options } from '../../options/table.ts';
import type { Dialect } from '../prompt/dialect.ts';
import { WORDING } from './wording.ts';

export type LoadRole = 'kernel' | 'fdt' | 'ramdisk';

export function dialectOf(options: Options): Dialect {
  return {
    ...WORDING,
    prompt: options.uboot ?? '',
    stopKey: toBytes(decodeKeyEscapes(options['uboot-stop-key'] ?? '')) || undefined,
    limitSeconds: Number(options['uboot-timeout']) || undefined,
  };
}

/** In U-Boot's language: a number, or by default the board's own `${kernel_addr_r}`. */
export function addressOf(role: LoadRole, options: Options): string {
  const given = options['uboot-addr']?.findLast((pair) => pair.startsWith(`${role}=`));
  return given?.slice(role.length + 1) ?? `\${${role}_addr_r}`;
}
