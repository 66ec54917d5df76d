// The running sshd, and what its configuration says.
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemdIsRunning } from '../shell/power/systemd-query.ts';
import { run } from './run.ts';

const RELOAD_MS = 10_000;
const POLL_MS = 10;

export function runSshd(...args: string[]): Promise<string> {
  // sshd's own service makes this folder, but it may not have run yet.
  mkdirSync('/run/sshd', { recursive: true });
  return run('sshd', ...args);
}

/** Keyed in lower case: OpenSSH 10.4 prints its keywords with capitals. */
export async function sshdSettings(account: string): Promise<Map<string, string>> {
  // Some releases fail on a Match whose criterion is not given here.
  const connection = `user=${account},host=localhost,addr=127.0.0.1,laddr=127.0.0.1,lport=22`;
  const lines = await runSshd('-T', '-C', connection);
  const pairs = lines.matchAll(/^(\S+) (.*)/gm);
  return new Map(Array.from(pairs, ([, name = '', value = '']) => [name.toLowerCase(), value]));
}

function sshdNamedIn(pidFile: string): number | undefined {
  try {
    const pid = Number(readFileSync(pidFile, 'utf8'));
    return readFileSync(`/proc/${pid}/comm`, 'utf8') === 'sshd\n' ? pid : undefined;
  } catch {
    return undefined;
  }
}

async function runningUnit(): Promise<string | undefined> {
  const units = await run('systemctl', 'list-units', '--state=active', '--plain', 'ssh*.service');
  return /^sshd?\.service/m.exec(units)?.[0];
}

function writtenAt(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs;
}

/** Open sessions go on. An sshd that is not running reads its files when it starts. */
export async function reloadSshd(): Promise<void> {
  const unit = systemdIsRunning() ? await runningUnit() : undefined;
  if (systemdIsRunning() && !unit) return;
  const pidFile = (await sshdSettings('root')).get('pidfile') ?? '';
  const pid = sshdNamedIn(pidFile);
  const before = writtenAt(pidFile);
  if (unit) await run('systemctl', 'reload', unit);
  else if (pid) process.kill(pid, 'SIGHUP');
  if (!pid) return;
  // sshd refuses logins and ignores another reload until it listens again, and then writes that file.
  const deadline = performance.now() + RELOAD_MS;
  while ((writtenAt(pidFile) ?? before) === before && performance.now() < deadline)
    await sleep(POLL_MS);
}
