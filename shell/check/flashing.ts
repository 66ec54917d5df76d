// What a board that can be flashed needs besides its flash_cmd.
import type { ShellConfig } from '../account/config.ts';
import { configText } from '../account/reach.ts';
import { readFlashed } from '../power/flashed.ts';
import { type CheckResult, faultsOr, ok, warn } from './finding.ts';

function describeState(): string {
  const { user, isWhole } = readFlashed() ?? {};
  if (user === undefined) return 'the board has not been flashed since it was last restored';
  return isWhole
    ? `the board holds an image from ${user}, and is restored before another user's turn`
    : 'a flash or restore has not finished, so the board is restored before the next turn';
}

export function checkFlashing(config: ShellConfig): CheckResult[] {
  if (config.flashCommands.size === 0) return [];
  const { restore_cmd } = config.commands;
  const faults = [
    restore_cmd.trim() === '' &&
      warn(
        'restore_cmd is not set, so after a flash only those who flash too get the board; set it',
      ),
    !config.hasPrivateUploads &&
      /\btftproot\b/.test(restore_cmd) &&
      warn('users can replace what restore_cmd writes; keep its image outside tftproot'),
    !configText(config).includes('NB_FILE') &&
      warn('the configuration never names $NB_FILE; see that flash_cmd takes its image from there'),
  ];
  return faultsOr(faults, ok(describeState()));
}
