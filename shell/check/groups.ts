// Groups that open the devices of every board on the server, not only this one's.
import { ask } from '../../process/tool.ts';
import { type CheckResult, warn } from './finding.ts';

export const OWN_DEVICE = 'a udev rule (see "Serial ports and relays" in admin.md)';

const DEVICES: Readonly<Record<string, string>> = {
  dialout: 'serial port',
  uucp: 'serial port',
  plugdev: 'USB relay',
};

export async function checkGroups(account: string): Promise<CheckResult[]> {
  const groups = (await ask(['id', '-Gn'])).output.split(' ');
  return Object.entries(DEVICES)
    .filter(([group]) => groups.includes(group))
    .map(([group, device]) =>
      warn(
        `${group} opens every board's ${device} to this board's admins; ` +
          `as root, write ${OWN_DEVICE}, then: gpasswd -d ${account} ${group}`,
      ),
    );
}
