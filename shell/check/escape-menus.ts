// What users lose, or gain, by a menu or a debugger behind a stream.
import type { ShellConfig } from '../account/config.ts';
import { findWaysOut } from '../console/guard.ts';
import { type CheckResult, fail, warn } from './finding.ts';

export async function checkWaysOut(config: ShellConfig, variable: string): Promise<CheckResult[]> {
  return (await findWaysOut(config, variable)).map(({ danger, cure, key }) => {
    if (config.unguarded.includes(variable)) return warn(`${danger}, and is open to every user`);
    if (key) return warn(`${danger}, so users' Ctrl-${key} does not reach the board; ${cure}`);
    const verdict = variable === 'console_cmd' ? fail : warn;
    return verdict(`${danger}, so only admins get it; ${cure}`);
  });
}
