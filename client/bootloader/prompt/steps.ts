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
import { complaintAbout } from './answers.ts';
import type { Wording } from './dialect.ts';

export type Run = (command: string, seconds?: number, lateStatus?: number) => Promise<string>;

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

export async function runSteps(
  scope: Scope,
  run: Run,
  { name, option }: Wording,
  plan: BootPlan,
  options: Options,
): Promise<void> {
  const init = (options[`${option}-init`] ?? []).map((command): UbootStep => ({
    command,
    fromShell: false,
    where: `--${option}-init`,
  }));
  for (const step of [...init, ...plan.uboot]) {
    // An init command sets up the board, so one that hangs is the lab's fault.
    const isLabs = init.includes(step);
    const lateStatus = isLabs ? ExitStatus.labFault : ExitStatus.timeout;
    let answers = '';
    for (const command of await commandsOf(scope, step, plan, options)) {
      const answer = await run(command, step.timeoutSeconds, lateStatus);
      answers += answer;
      const complaint = complaintAbout(command, answer);
      if (!complaint) continue;
      const message = `${step.where}: ${name} answers "${excerpt(command)}" with "${quotable(complaint)}"`;
      if (options.strict)
        throw new Failure(message, isLabs ? ExitStatus.labFault : ExitStatus.bootFailed);
      scope.io.warn(message);
    }
    if (step.saveTo !== undefined)
      await replaceFile(resolve(plan.buildDir, step.saveTo), Buffer.from(answers, 'latin1'));
  }
}
