// A terminal program's menu works for whoever has its stream. docs/admin.md has the details.
import { basename } from 'node:path';
import { fail, type CheckResult, warn } from './finding.ts';

const USE_PICOCOM = 'use picocom --quiet --no-escape';
const WITH_MENUS = /^(picocom|tio|minicom|screen|cu|telnet|kermit)$/;

function judgePicocom(args: readonly string[]): CheckResult | undefined {
  if (args.some((arg) => /^(--no-es|-[ciqrlu]*n)/.test(arg))) return undefined;
  const isEmptied = (long: string, short: string): boolean =>
    args.some((arg, at) => arg === `${long}=` || ([long, short].includes(arg) && !args[at + 1]));
  return isEmptied('--send-cmd', '-s') && isEmptied('--receive-cmd', '-v')
    ? warn('picocom keeps Ctrl-A from the board and lets users change the port; add --no-escape')
    : fail("picocom's Ctrl-A menu lets users read and write the account's files; add --no-escape");
}

function judge(words: readonly string[]): CheckResult | undefined {
  // sudo, timeout and the like may come first.
  const at = words.findIndex((word) => WITH_MENUS.test(basename(word)));
  if (at < 0) return undefined;
  const program = basename(words[at] ?? '');
  const args = words.slice(at + 1);
  if (program === 'picocom') return judgePicocom(args);
  if (program === 'telnet') {
    return args.some((arg) => /^-\w*E/.test(arg))
      ? undefined
      : fail("telnet's Ctrl-] menu lets users run programs; add -E");
  }
  const menu = program === 'tio' ? "tio's Ctrl-T menu" : `${program}'s menu`;
  return fail(`${menu} lets users write files, and may let them run programs; ${USE_PICOCOM}`);
}

export function checkEscapeMenus(commands: readonly (readonly string[])[]): CheckResult[] {
  const faults = commands.flatMap((words) => judge(words) ?? []);
  return [...new Map(faults.map((fault) => [fault.text, fault])).values()];
}
