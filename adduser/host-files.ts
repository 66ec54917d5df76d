// The system files that a server needs. The Debian package and --setup-host both install these.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../files/replace-file.ts';
import { packageRoot } from '../process/installation.ts';
import { powerHelper, systemPrefix } from '../shell/power/systemd-names.ts';

export const SUDO_RULE = '/etc/sudoers.d/novaboot-server';
export const SSHD_DROP_IN = '/etc/ssh/sshd_config.d/novaboot.conf';

export interface Installation {
  readonly root: string;
  readonly node: string;
}

export interface HostFile {
  readonly path: string;
  readonly mode: number;
  readonly content: string;
}

export function install({ path, mode, content }: HostFile): Promise<void> {
  return replaceFile(path, content, { mode, isDurable: true });
}

export function hostFiles({ root, node }: Installation): HostFile[] {
  const prefix = systemPrefix(root);
  const values = { NODE: node, PACKAGE: root, HELPER: powerHelper(root) };
  const file = (source: string, path: string, mode: number = 0o644): HostFile => {
    const content = readFileSync(join(packageRoot, source), 'utf8').replace(
      /@(NODE|PACKAGE|HELPER)@/g,
      (_, name: keyof typeof values) => values[name],
    );
    return { path, mode, content };
  };
  const units = readdirSync(join(packageRoot, 'units/systemd'), {
    recursive: true,
    encoding: 'utf8',
  })
    .filter((name) => /\.(service|timer|conf)$/.test(name))
    .sort()
    .map((name) => file(`units/systemd/${name}`, `${prefix}/lib/systemd/${name}`));
  return [
    file('units/sysusers.conf', `${prefix}/lib/sysusers.d/novaboot-server.conf`),
    ...units,
    file('units/novaboot-power.sh', values.HELPER, 0o755),
    file('sudoers.d/novaboot-server', SUDO_RULE, 0o440),
    file('units/sshd.conf', SSHD_DROP_IN),
  ];
}
