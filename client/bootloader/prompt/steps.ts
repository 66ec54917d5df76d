// The user's own commands: --uboot-init or --barebox-init, and the script's `uboot` lines.
import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { quotable } from '../../console/escapes.ts';
import { prefixOf } from '../../build/bootloaders/prefix.ts';
import { ExitStatus, usageError } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import { captureTool } from '../../runtime/tools.ts';
import type { Options } from '../../options/table.ts';
import type { BootPlan, UbootStep } from '../../script/plan.ts';
import { complaintAbout, lastWords } from './answers.ts';
import type { CommandList } from './command-list.ts';
import type { Dialect } from './dialect.ts';

export interface RunOptions {
  /** A fixed limit in place of the usual patience, and the status of a command that is late. */
  readonly seconds?: number;
  readonly lateStatus?: number;
  /** The status of a command that lacks a closing quote, or crashes the bootloader. */
  readonly faultStatus?: number;
  /** Of a user's command, whose leases and downloads are then checked. */
  readonly list?: CommandList;
}

export type Run = (command: string, how?: RunOptions) => Promise<string>;

export interface BoardAtPrompt {
  readonly run: Run;
  readonly listOf: (line: string) => Promise<CommandList>;
  readonly dialect: Dialect;
}

/** What they print tells whether they have worked, and some end with 1 although they have. */
const TELLS_ALL = /^(setenv|printenv|echo|help|\?|version|dhcp|bootp|tftp(boot)?|reset|true)( |$)/;

function ownAddress({ netif = 'eth0' }: Options): string {
  const address = networkInterfaces()[netif]?.find(({ family }) => family === 'IPv4')?.address;
  if (address) return address;
  throw usageError(`$NB_MYIP: ${netif} has no IPv4 address; name another interface with --netif`);
}

async function commandsOf(
  scope: Scope,
  step: UbootStep,
  plan: BootPlan,
  options: Options,
): Promise<string[]> {
  const prefix = prefixOf(plan, options.prefix ?? '').replace(/\/$/, '');
  const address = step.command.includes('NB_MYIP') && { NB_MYIP: ownAddress(options) };
  // The prefix may be a server's, so sh gets it as a variable and never as code.
  const env = { ...scope.env, NB_PREFIX: prefix, ...address, SRCDIR: plan.sourceDir };
  const shell = { cwd: plan.buildDir, env, label: `${step.where}: ${step.command}` };
  const text = step.fromShell
    ? String(await captureTool(scope, ['/bin/sh', '-c', step.command], shell))
    : step.command;
  // An empty line would repeat the last command, and a tab would complete a word.
  return text
    .replace(/\$NB_(MYIP|PREFIX)/g, (_, name) => (name === 'MYIP' ? ownAddress(options) : prefix))
    .replaceAll('\t', ' ')
    .split(/\r?\n/)
    .filter((line) => line.trim() !== '');
}

/** Undefined after a success, and from a bootloader whose shell keeps no exit code. */
async function badExit(
  { run, dialect }: BoardAtPrompt,
  { last }: CommandList,
  answer: string,
): Promise<string | undefined> {
  if (last.every((command) => TELLS_ALL.test(command))) return undefined;
  const [, code] = /^exit=(-?[1-9]\d*)/m.exec(await run('echo exit=$?')) ?? [];
  return code && (lastWords(answer, dialect) ?? `exit code ${code}`);
}

export async function runSteps(
  scope: Scope,
  board: BoardAtPrompt,
  plan: BootPlan,
  options: Options,
): Promise<void> {
  const { run, listOf, dialect } = board;
  const { name, option } = dialect;
  const init = (options[`${option}-init`] ?? []).map((command): UbootStep => ({
    command,
    fromShell: false,
    where: `--${option}-init`,
  }));
  const steps = [...init, ...plan.uboot];
  for (const [index, step] of steps.entries()) {
    // An init command sets up the board, so one that hangs is the lab's fault.
    const isLabs = init.includes(step);
    const lateStatus = isLabs ? ExitStatus.labFault : ExitStatus.timeout;
    const faultStatus = isLabs ? ExitStatus.labFault : ExitStatus.bootFailed;
    let answers = '';
    const commands = await commandsOf(scope, step, plan, options);
    for (const [place, command] of commands.entries()) {
      const list = await listOf(command);
      const answer = await run(command, {
        seconds: step.timeoutSeconds,
        lateStatus,
        faultStatus,
        list,
      });
      answers += answer;
      // Then the exit code is the user's affair, and our question would replace it.
      if ((commands[place + 1] ?? steps[index + 1]?.command)?.includes('$?')) continue;
      const complaint =
        complaintAbout(list, answer) ??
        dialect.whyFailed?.(list, answer) ??
        (await badExit(board, list, answer));
      if (!complaint) continue;
      const message = `${step.where}: ${name} refused "${excerpt(command)}": ${quotable(complaint)}`;
      if (dialect.isStrict) throw new Failure(message, faultStatus);
      scope.io.warn(message);
    }
    if (step.saveTo !== undefined)
      await replaceFile(resolve(plan.buildDir, step.saveTo), Buffer.from(answers, 'latin1'));
  }
}
