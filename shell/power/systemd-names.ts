// The names that admins know. novaboot-power(8) explains the pieces.
import { packageRoot } from '../../process/installation.ts';

export const GROUP = 'novaboot';
export const SWITCH_UNIT = 'novaboot-delayed-power-off.service';

export const powerUnit = (account: string): string => `novaboot-power@${account}.service`;
export const idleUnit = (account: string): string => `novaboot-power-idle@${account}.service`;
export const leftOnUnit = (account: string): string => `novaboot-power-left-on@${account}.service`;
export const timerUnit = (account: string): string => `novaboot-power-off@${account}.timer`;

export const DEBIAN_PACKAGE_ROOT = '/usr/lib/novaboot';

/** Where the units and the root helper are: the package manager owns /usr, the admin the rest. */
export function systemPrefix(root: string = packageRoot): string {
  return root === DEBIAN_PACKAGE_ROOT ? '/usr' : '/usr/local';
}

export function powerHelper(root: string = packageRoot): string {
  return `${systemPrefix(root)}/sbin/novaboot-power`;
}
