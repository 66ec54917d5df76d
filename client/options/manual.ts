// The manual page: what one looks up at a terminal. The guides are in docs/.
import { type Item, roffList, roffPage, roffText } from '../../text/roff.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import { descriptionOf, EXAMPLE_SCRIPT, PURPOSE, synopsisOf, SYNTAX_NOTES, USAGE } from './help.ts';
import { OPTION_GROUPS } from './table.ts';

const SCRIPT_LINES: readonly Item[] = [
  [
    'load FILE ARGS',
    'A module. The first is the kernel, a *.dtb is the device tree, and a *.dtbo an overlay for it.',
  ],
  ['load FILE ARGS <<WORD', 'FILE is written from the lines that follow, up to WORD.'],
  ['load FILE ARGS < COMMAND', 'FILE is what the sh command prints.'],
  ['copy FILE', 'Deploy FILE without loading it. Takes << and < too.'],
  ['chld FILE', 'Make Pulsar chain-load FILE.'],
  ['overlay DIR [DEST]', 'Add the files in DIR to the initrd, under DEST or /, owned by root.'],
  ['flash FILE [NAME]', "Have the server write FILE to the board, by its admin's flash_cmd."],
  ['run COMMAND', 'Run an sh command in the build folder.'],
  ['uboot[:Ns] COMMAND [> FILE]', 'Send a command to U-Boot, and perhaps save its answer.'],
  ['NAME=value', 'A variable, such as BUILDDIR, EXITON, QEMU or UBOOT_CMD.'],
];

const FILES: readonly Item[] = [
  ['/etc/novaboot.d/*', 'Configuration for everyone: INI if named *.ini, otherwise Perl.'],
  ['~/.config/novaboot, ~/.config/novaboot.ini', 'Your own configuration.'],
  ['.novaboot, .novaboot.ini', "A project's, in the script's folder or any above it."],
];

const ENVIRONMENT: readonly Item[] = [
  ['NOVABOOT_TARGET', 'The default for --target.'],
  ['NOVABOOT_CONFIG', 'The default for --config.'],
  ['NOVABOOT_CONFIG_DIR', 'Replaces /etc/novaboot.d.'],
  ['NOVABOOT_BENDER', 'If set, acts as --bender.'],
  ['NOVABOOT_IPRELAY', 'The address for a bare --iprelay.'],
  ['NOVABOOT_SYSLINUX_DIR', "Where to find Syslinux's files."],
  ['NOVABOOT_DEBUG', 'If 1, acts as --debug.'],
  ['NOVABOOT_PASSWORD', 'The password for --login.'],
  ['NOVABOOT_UBOOT_PASSWORD', 'The default for --uboot-password.'],
  ['NOVABOOT_HOLD', 'Set by --hold. It leads a novaboot inside to the board that is held.'],
  ['AMT_PASSWORD', 'The password for --amt.'],
];

const STATUSES: Record<keyof typeof ExitStatus, string> = {
  localFault: 'Something failed on this machine: a build, a missing tool, a full disk.',
  usage: 'An option, a script, a configuration file or a named file is wrong.',
  noBoard: 'No board became ours.',
  labFault: 'The server, the connection, the console, a reset or an upload failed.',
  bootFailed: 'The boot failed.',
  timeout: 'The awaited text did not arrive in time.',
  commandFailed: 'A command or a file transfer on the booted system failed.',
};

function optionSections(): string[] {
  return Object.entries(OPTION_GROUPS).flatMap(([title, group]) => [
    `.SS "${roffText(title)}"`,
    ...roffList(Object.entries(group).map(([name, s]) => [synopsisOf(name, s), descriptionOf(s)])),
  ]);
}

/** In roff. */
export function novabootManual(): string {
  const statuses = Object.entries(ExitStatus).map(([name, status]): Item => [
    String(status),
    STATUSES[name as keyof typeof ExitStatus],
  ]);
  const example = ['#!/usr/bin/env novaboot', ...EXAMPLE_SCRIPT].map(roffText);
  const sections: Record<string, string[]> = {
    NAME: ['novaboot \\- boot a kernel on a shared board, a local one, or in QEMU'],
    SYNOPSIS: [roffText(USAGE)],
    DESCRIPTION: [roffText(PURPOSE), '.PP', ...SYNTAX_NOTES.map(roffText)],
    OPTIONS: optionSections(),
    SCRIPTS: ['.EX', ...example, '.EE', ...roffList(SCRIPT_LINES)],
    'EXIT STATUS': roffList([['0', 'Success.'], ...statuses]),
    ENVIRONMENT: roffList(ENVIRONMENT),
    FILES: roffList(FILES),
    'SEE ALSO': ['.BR novaboot\\-shell (1),', "and the pages in the package's docs folder."],
  };
  return roffPage('novaboot', 1, sections);
}
