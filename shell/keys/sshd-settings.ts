// What sshd's own configuration says for an account, asked without being root.
import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join, resolve } from 'node:path';
import { liveProcess } from '../../process/proc.ts';
import { type Answer, ask } from '../../process/tool.ts';
import { homeFolder } from '../account/home.ts';

/** The -f of the sshd that we descend from. A second sshd on the machine has a file of its own. */
function configArguments(): string[] {
  try {
    for (let pid = process.ppid; pid > 1; pid = liveProcess(pid)?.parent ?? 0) {
      const words = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
      const file = /^(?:sshd: )?\S*\/sshd (?:.* )?-[De]*f ?(\/\S+)/.exec(words)?.[1];
      if (file) return ['-f', file];
    }
  } catch {
    // /proc hides root's processes.
  }
  return [];
}

/** sshd prints its settings only if it can read a host key, and the real ones are root's. */
export async function askSshd(account: string): Promise<Answer> {
  const folder = mkdtempSync(join(tmpdir(), 'novaboot-check-'));
  try {
    const hostKey = join(folder, 'key');
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    writeFileSync(hostKey, privateKey.export({ type: 'sec1', format: 'pem' }), { mode: 0o600 });
    // A Match block may test any of these, and sshd refuses to judge it without them.
    const [from = '127.0.0.1', , address = '127.0.0.1', port = '22'] =
      process.env.SSH_CONNECTION?.split(' ') ?? [];
    const connection = `user=${account},host=localhost,addr=${from},laddr=${address},lport=${port}`;
    return await ask([
      '/usr/sbin/sshd',
      '-T',
      ...configArguments(),
      '-h',
      hostKey,
      '-C',
      connection,
    ]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The values of each keyword, which is in lower case however this sshd spells it. */
export type SshdSettings = (keyword: string) => string[];

export function parseSshdSettings(output: string): SshdSettings {
  return (keyword) =>
    Array.from(output.matchAll(new RegExp(`^${keyword} +(.*)`, 'gim')), ([, value = '']) => value);
}

/** The file that a setting such as `.ssh/keys` or `/etc/ssh/keys/%u` names for our account. */
export function accountPathOf(setting: string): string {
  const { username, uid } = userInfo();
  const tokens: Record<string, string> = { '%': '%', h: homeFolder(), u: username, U: `${uid}` };
  const path = setting.replace(/%(.)/g, (token, letter: string) => tokens[letter] ?? token);
  return resolve(homeFolder(), path);
}
