// sudo and sshd judge our files before any is installed: a bad one could lock the admin out.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Failure } from '../text/failure.ts';
import { type HostFile, SSHD_DROP_IN, SUDO_RULE } from './host-files.ts';
import { run } from './run.ts';

const SSHD_CONFIG = '/etc/ssh/sshd_config';

function requireLine(file: string, pattern: RegExp, line: string): void {
  if (existsSync(file) && pattern.test(readFileSync(file, 'utf8'))) return;
  throw new Failure(`${file} would ignore novaboot's file; add this line to it first: ${line}`);
}

export async function checkHostFiles(files: readonly HostFile[]): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'novaboot-setup-'));
  const draft = (name: string, content: string = ''): string => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const contentOf = (path: string): string | undefined =>
    files.find((file) => file.path === path)?.content;
  try {
    await run('visudo', '-cf', draft('sudoers', contentOf(SUDO_RULE)));
    const rules = dirname(SUDO_RULE);
    requireLine('/etc/sudoers', /^[@#]includedir\s+\/etc\/sudoers\.d/m, `@includedir ${rules}`);

    // sshd's own service makes this folder, but it may not have run yet.
    mkdirSync('/run/sshd', { recursive: true });
    const dropIn = draft('novaboot.conf', contentOf(SSHD_DROP_IN));
    await run('sshd', '-tf', draft('sshd_config', `Include ${dropIn}\nInclude ${SSHD_CONFIG}\n`));
    const include = `Include ${dirname(SSHD_DROP_IN)}/*.conf`;
    requireLine(SSHD_CONFIG, /^\s*Include\s.*sshd_config\.d\/(\*|novaboot\.conf)/im, include);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
