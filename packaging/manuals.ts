// The programs' manual pages, made from the tables that their help comes from.
import { commandLine, SYNOPSES } from '../adduser/options.ts';
import { novabootManual } from '../client/options/manual.ts';
import { type Command, usageOf } from '../shell/commands/command.ts';
import { COMMANDS } from '../shell/commands/table.ts';
import { LOGIN } from '../shell/commands/session/table.ts';
import {
  idleUnit,
  leftOnUnit,
  powerUnit,
  SWITCH_UNIT,
  timerUnit,
} from '../shell/power/systemd-names.ts';
import { type Item, roffList, roffPage, roffText } from '../text/roff.ts';
import { POWER_ACTIONS } from '../units/power-actions.ts';

const paragraphs = (...texts: string[]): string[] =>
  texts.flatMap((text) => ['.PP', roffText(text)]).slice(1);

const seeAlso = (pages: string, guide: string): string[] =>
  paragraphs(`${pages}, and ${guide} in /usr/share/doc/novaboot or in the npm package's docs`);

function commandsFor(who: Command['who']): Item[] {
  return Object.entries(COMMANDS)
    .filter(([, command]) => command.who === who && !command.isInternal)
    .map(([name, command]) => [usageOf(name, command), command.summary]);
}

/** The rows of the table in docs/settings.md, as plain text. */
export function documentedSettings(page: string): Item[] {
  const plain = page.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1');
  return (plain.match(/^\| `.*/gm) ?? []).map((row) => {
    const cells = row.replaceAll('`', '').split('|');
    const [, name = '', byDefault, place, meaning] = cells.map((cell) => cell.trim());
    return [name, `${meaning}${byDefault && ` Default: ${byDefault}.`} Set on: ${place}.`];
  });
}

function shellManual(settingsPage: string): string {
  return roffPage('novaboot-shell', 1, {
    NAME: paragraphs('novaboot-shell - share a board over SSH, one user at a time'),
    SYNOPSIS: paragraphs('ssh ACCOUNT@SERVER [COMMAND [ARG...]]'),
    DESCRIPTION: paragraphs(
      "This is the login shell of a board's account. Users take turns: by arrival, or with queue=fair by the least recent board time.",
      "A lab's account has it too, and passes each user on to the first free board that suits them.",
      'The forced command of a key, command="user NAME [admin]", says who is calling.',
    ),
    COMMANDS: roffList([['(none)', LOGIN.summary], ...commandsFor('everyone')]),
    'ADMIN COMMANDS': roffList(commandsFor('admin')),
    SETTINGS: roffList(documentedSettings(settingsPage)),
    FILES: roffList([
      ['~/.novaboot-shell', 'An sh script that holds those settings.'],
      ['~/.ssh/authorized_keys', 'The users.'],
      ['~/tftproot', 'Receives uploads.'],
    ]),
    ENVIRONMENT: roffList([['NOVABOOT_SHELL_CONFIG', 'Replaces ~/.novaboot-shell.']]),
    'SEE ALSO': seeAlso('novaboot(1), adduser-novaboot(8), novaboot-power(8)', 'students.md'),
  });
}

function adduserManual(): string {
  const command = commandLine();
  return roffPage('adduser-novaboot', 8, {
    NAME: paragraphs('adduser-novaboot - make and retire the accounts of shared boards and labs'),
    SYNOPSIS: paragraphs(...SYNOPSES.map((synopsis) => `adduser-novaboot ${synopsis}`)),
    DESCRIPTION: paragraphs(
      "The account gets novaboot-shell(1), no password, the admin's keys and a commented ~/.novaboot-shell.",
      'With --netif, novaboot-network@ACCOUNT.service serves DHCP and ~/tftproot on that interface alone.',
      'Without it, if /srv/tftp exists and /srv/tftp/ACCOUNT does not, that is created and ~/tftproot links to it.',
      'An existing account is never overwritten, and a failure leaves nothing behind.',
      'A lab is an account that stands for its boards: its keys open them all, and a login takes the first free one.',
      'A board is removed only while nobody holds it. What a removed account leaves is readable by root alone.',
    ),
    OPTIONS: roffList(command.options.map(({ flags, description }) => [flags, description])),
    FILES: roffList([
      ['/etc/novaboot/labs/LAB/', "An empty file for each of the lab's boards."],
      ['/etc/sudoers.d/novaboot-lab-LAB', 'Lets the lab run novaboot-shell as its boards.'],
      [
        '/etc/ssh/sshd_config.d/novaboot-lab-LAB.conf',
        "Gives the lab's keys to its boards. --setup-host mends this file and the one above.",
      ],
    ]),
    'SEE ALSO': seeAlso('adduser(8), novaboot-shell(1), novaboot-power(8)', 'course.md'),
  });
}

function powerManual(): string {
  return roffPage('novaboot-power', 8, {
    NAME: paragraphs('novaboot-power - switch a shared board on, and off after a delay'),
    SYNOPSIS: paragraphs('sudo novaboot-power ACTION'),
    DESCRIPTION: paragraphs('novaboot-shell(1) runs this. It acts for the account that ran sudo.'),
    ACTIONS: roffList(Object.entries(POWER_ACTIONS).map(([name, { summary }]) => [name, summary])),
    UNITS: roffList([
      [SWITCH_UNIT, 'A user unit. Enable it to have the board switched this way.'],
      [powerUnit('ACCOUNT'), 'Active while the board is on. Runs on_cmd and off_cmd.'],
      [idleUnit('ACCOUNT'), 'Starts the timer anew each time the board is released.'],
      [timerUnit('ACCOUNT'), 'The delay, 10 minutes. Override OnActiveSec with systemctl edit.'],
      [
        'novaboot-power-off@ACCOUNT.service',
        'Takes the lock and stops the power, unless the board is in use.',
      ],
      ['novaboot-power-boot.service', 'Starts the delay of boards that a crash left on.'],
      [leftOnUnit('ACCOUNT'), 'Runs off_cmd for such a board, if nobody has switched it since.'],
    ]),
    'SEE ALSO': seeAlso('adduser-novaboot(8), systemctl(1)', 'power.md'),
  });
}

/** By their files' names. */
export function manuals(settingsPage: string): Record<string, string> {
  return {
    'novaboot.1': novabootManual(),
    'novaboot-shell.1': shellManual(settingsPage),
    'adduser-novaboot.8': adduserManual(),
    'novaboot-power.8': powerManual(),
  };
}
