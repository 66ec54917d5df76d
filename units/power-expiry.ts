// Usage: power-expiry.cjs ACCOUNT
// What root runs when the timer fires: the board goes off, unless someone holds it or just has.
import { once } from 'node:events';
import { describeExit, exitOf } from '../process/exit.ts';
import { ownScript } from '../process/installation.ts';
import { spawn } from '../process/spawn.ts';
import { ask, toolEnvironment } from '../process/tool.ts';
import { idleUnit, leftOnUnit, powerUnit, timerUnit } from '../shell/power/systemd-names.ts';
import { idleFolderOf } from '../shell/power/use.ts';
import { Failure, reportFailure } from '../text/failure.ts';
import { lookUpAccount } from './account.ts';
import { systemctl } from './systemctl.ts';

type TimerSetting = [directive: string, delay: number, dueMicroseconds: number];

/**
 * An OnActiveSec in a drop-in adds to the unit's own, so the timer would still fire after ten
 * minutes when the admin asked for thirty. Only the setting that was read last counts.
 */
async function isTooEarly(account: string): Promise<boolean> {
  const escape = (character: string): string => `_${character.charCodeAt(0).toString(16)}`;
  const object = `/org/freedesktop/systemd1/unit/${timerUnit(account).replace(/[\W_]/g, escape)}`;
  const { succeeded, output } = await ask([
    ...['busctl', '--json=short', 'get-property', 'org.freedesktop.systemd1', object],
    ...['org.freedesktop.systemd1.Timer', 'TimersMonotonic'],
  ]);
  const settings = succeeded ? (JSON.parse(output) as { data: TimerSetting[] }).data : [];
  const now = Number(process.hrtime.bigint() / 1000n);
  const [isLatestDue, ...areOthersDue] = settings.map(([, , due]) => due <= now);
  return !isLatestDue && areOthersDue.includes(true);
}

/**
 * Keeps the lock until we exit, so that whoever comes now waits for off_cmd and then powers on. A
 * process of the account takes it, since NFS with root_squash may close the home folder to root.
 */
async function takeUnusedBoard(account: string): Promise<boolean> {
  const { uid, gid, home } = await lookUpAccount(account);
  const asAccount = [`--reuid=${uid}`, `--regid=${gid}`, '--init-groups'];
  const holder = spawn('setpriv', [...asAccount, ...ownScript('power-idle'), 'take-if-unused'], {
    env: toolEnvironment({ HOME: home, RUNTIME_DIRECTORY: idleFolderOf(account) }),
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const hasTaken = once(holder.stdout, 'data').then(() => undefined);
  const exit = await Promise.race([hasTaken, exitOf(holder, 'close')]);
  if (exit && exit.status !== 0) throw new Failure(`cannot lock ${home}: sh ${describeExit(exit)}`);
  return !exit;
}

async function main(account: string): Promise<void> {
  if (await isTooEarly(account)) return;
  if (await takeUnusedBoard(account)) {
    await systemctl('stop', timerUnit(account), idleUnit(account), powerUnit(account));
    await systemctl('start', leftOnUnit(account));
  } else {
    await systemctl('restart', '--no-block', idleUnit(account));
  }
}

// We exit outright, since the process that holds the lock waits for our end.
void main(process.argv[2] ?? '')
  .then(
    () => 0,
    (error: unknown) => reportFailure('novaboot-power', error),
  )
  .then((status) => process.exit(status));
