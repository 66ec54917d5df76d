// Questions for the system's tools, which any account may ask.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { exitOf } from '../../process/exit.ts';
import { causeOf } from '../../text/failure.ts';
import { GROUP, powerUnit, SWITCH_UNIT } from './systemd-names.ts';

export interface Answer {
  readonly succeeded: boolean;
  readonly output: string;
  readonly errors: string;
}

/** Never rejects. The tool gets a session of its own, so a hang-up cannot stop it half-way. */
export async function ask(
  [program = '', ...args]: readonly string[],
  variables: NodeJS.ProcessEnv = {},
): Promise<Answer> {
  const child = spawn(program, args, {
    env: { ...process.env, ...variables },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  try {
    const [{ status }, output, errors] = await Promise.all([
      exitOf(child),
      text(child.stdout),
      text(child.stderr),
    ]);
    return { succeeded: status === 0, output: output.trim(), errors: errors.trim() };
  } catch (error) {
    return { succeeded: false, output: '', errors: `cannot run ${program}: ${causeOf(error)}` };
  }
}

export function systemdIsRunning(): boolean {
  return existsSync('/run/systemd/system');
}

export async function isInGroup(): Promise<boolean> {
  return (await ask(['id', '-Gn'])).output.split(' ').includes(GROUP);
}

/** Goes by the unit files, so the answer is the same under cron or su, with no user manager. */
export async function switchState(): Promise<'enabled' | 'masked' | 'disabled' | 'missing'> {
  const command = ['systemctl', '--user', 'is-enabled', SWITCH_UNIT];
  const { output } = await ask(command, { SYSTEMD_OFFLINE: '1' });
  if (output.startsWith('enabled')) return 'enabled';
  if (output.startsWith('masked')) return 'masked';
  return output === '' || output === 'not-found' ? 'missing' : 'disabled';
}

export interface PowerService {
  /** Also while on_cmd runs. */
  readonly isOn: boolean;
  /** Why the last on_cmd or off_cmd failed, if it did. */
  readonly fault?: string;
}

export async function powerService(account: string): Promise<PowerService> {
  const properties = '--property=ActiveState,StatusText,Result';
  const { output } = await ask(['systemctl', 'show', properties, powerUnit(account)]);
  const value = (name: string): string => new RegExp(`^${name}=(.*)`, 'm').exec(output)?.[1] ?? '';
  const state = value('ActiveState');
  // The service has had no last word if it was killed, or never got going.
  const lastWord = value('StatusText').replace(/^(Running|The board is) .*/, '');
  const result = value('Result') === 'timeout' ? 'timed out' : `failed (${value('Result')})`;
  const fault = lastWord || `${powerUnit(account)} ${result}`;
  return { isOn: state.startsWith('activ'), fault: state === 'failed' ? fault : undefined };
}
