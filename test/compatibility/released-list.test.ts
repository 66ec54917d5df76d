import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../lab/program.ts';
import { release } from '../lab/releases.ts';
import { flagsOf, offersOf, releasedLines } from './offers.ts';

const load = (file: string) => import(join(release(1).root, file));

test("released/1.txt is what release 1's own parser and tables offer", async () => {
  const { stdout: help } = await run([release(1).adduser, '--help']);
  const flags = [...help.matchAll(/^ {2}(--[\w-]+)( <)?/gm)];
  const offers = offersOf({
    parseWords: (await load('text/getopt.ts')).parseWords,
    optionTables: {
      option: (await load('client/options/table.ts')).OPTIONS,
      'server-option': (await load('shell/protocol.ts')).SERVER_OPTIONS,
    },
    commandTables: { command: (await load('shell/commands/table.ts')).COMMANDS },
    adduserFlags: flagsOf({ options: flags.map(([, long, required]) => ({ long, required })) }),
    powerActions: (await load('units/power-actions.ts')).POWER_ACTIONS,
    exitStatuses: (await load('client/exit-status.ts')).ExitStatus,
  });
  expect(releasedLines(1)).toEqual(offers);
});
