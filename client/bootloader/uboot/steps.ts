// The user's own commands: --uboot-init, and the script's `uboot` lines.
import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { replaceFile } from '../../../files/replace-file.ts';
import { ExitStatus, usageError } from '../../ground/exit-status.ts';
import { captureTool } from '../../ground/tools.ts';
import type { BootPlan, UbootStep } from '../../script/plan.ts';
import { prefixOf } from '../../files/bootloaders/prefix.ts';
import type { UbootSession } from './session.ts';

function ownAddress(netif: string): string {
  const address = networkInterfaces()[netif]?.find(({ family }) => family === 'IPv4')?.address;
  if (address) return address;
  throw usageError(`$NB_MYIP: ${netif} has no IPv4 address; name another interface with --netif`);
}

async function commandsOf(
  step: UbootStep,
  plan: BootPlan,
  { request }: UbootSession,
): Promise<string[]> {
  const prefix = prefixOf(plan, request.load.prefix).replace(/\/$/, '');
  const needsAddress = step.command.includes('NB_MYIP');
  const values = { NB_PREFIX: prefix, ...(needsAddress && { NB_MYIP: ownAddress(request.netif) }) };
  // The prefix may be a server's, so sh gets it as a variable and never as code.
  const env = { ...process.env, ...values, SRCDIR: plan.sourceDir };
  const shell = { cwd: plan.buildDir, env, label: `${step.where}: ${step.command}` };
  const text = step.fromShell
    ? String(await captureTool(['/bin/sh', '-c', step.command], shell))
    : step.command;
  const filled = text.replace(/\$NB_(MYIP|PREFIX)/g, (_, name) =>
    name === 'MYIP' ? ownAddress(request.netif) : prefix,
  );
  // An empty line would repeat the last command, and a tab would complete a word.
  return filled
    .replaceAll('\t', ' ')
    .split(/\r?\n/)
    .filter((line) => line.trim() !== '');
}

async function runStep(
  session: UbootSession,
  plan: BootPlan,
  step: UbootStep,
  lateStatus: number,
): Promise<void> {
  const answers: Buffer[] = [];
  for (const command of await commandsOf(step, plan, session)) {
    answers.push(await session.run(command, step.timeoutSeconds, lateStatus));
  }
  if (step.saveTo === undefined) return;
  const save = (descriptor: number): void => writeFileSync(descriptor, Buffer.concat(answers));
  await replaceFile(resolve(plan.buildDir, step.saveTo), save);
}

/** An init command sets up the board, so one that hangs is the lab's fault. */
export async function runSteps(session: UbootSession, plan: BootPlan): Promise<void> {
  for (const command of session.request.init) {
    const step = { command, fromShell: false, where: '--uboot-init' };
    await runStep(session, plan, step, ExitStatus.labFault);
  }
  for (const step of plan.uboot) await runStep(session, plan, step, ExitStatus.timeout);
}
