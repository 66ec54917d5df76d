import { commandLine } from '../../adduser/options.ts';
import { ExitStatus } from '../../client/runtime/exit-status.ts';
import { OPTIONS } from '../../client/options/table.ts';
import { LAB_COMMANDS } from '../../shell/commands/lab/table.ts';
import { COMMANDS } from '../../shell/commands/table.ts';
import { SERVER_OPTIONS } from '../../shell/protocol.ts';
import { parseWords } from '../../text/getopt.ts';
import { POWER_ACTIONS } from '../../units/power-actions.ts';
import { flagsOf } from './offers.ts';

export const ours = {
  parseWords,
  optionTables: { option: OPTIONS, 'server-option': SERVER_OPTIONS },
  commandTables: { command: COMMANDS, 'lab-command': LAB_COMMANDS },
  adduserFlags: flagsOf(commandLine()),
  powerActions: POWER_ACTIONS,
  exitStatuses: ExitStatus,
};
