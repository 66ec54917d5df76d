// What the --uboot options ask for.
import { usageError } from '../../runtime/exit-status.ts';
import type { Options } from '../../options/table.ts';
import { type Dialect, dialectOf } from '../prompt/dialect.ts';
import { PASSWORD_SOURCES } from '../prompt/password.ts';
import { networkFault, whyFailed } from './evidence.ts';
import { joinWords } from './quoting.ts';
import { WORDING } from './wording.ts';

export type LoadRole = 'kernel' | 'fdt' | 'ramdisk';

export function ubootDialect(options: Options): Dialect {
  const password = options['uboot-password'] ?? process.env.NOVABOOT_UBOOT_PASSWORD ?? '';
  if (/[\0\r\n]/.test(password)) throw usageError(`${PASSWORD_SOURCES} must be one line`);
  return {
    ...dialectOf(WORDING, joinWords, options),
    password: password || undefined,
    networkFault,
    whyFailed,
  };
}

/** In U-Boot's language: a number, or by default the board's own `${kernel_addr_r}`. */
export function addressOf(role: LoadRole, options: Options): string {
  const given = options['uboot-addr']?.findLast((pair) => pair.startsWith(`${role}=`));
  return given?.slice(role.length + 1) ?? `\${${role}_addr_r}`;
}
