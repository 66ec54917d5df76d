#!/usr/bin/env node
import { hostname } from 'node:os';
import { labOf } from '../shell/account/membership.ts';
import { reportFailure } from '../text/failure.ts';
import { printable } from '../text/printable.ts';
import { tellWaiters } from './as-account.ts';
import { createBoard, createLab, setNetif } from './create.ts';
import { joinLab, leaveLab } from './lab-boards.ts';
import { beginChanges } from './locks.ts';
import { type AdduserOptions, readCommandLine, type Task } from './options.ts';
import { readPlan } from './plan.ts';
import { reviewAccounts } from './privacy.ts';
import { removeAccount } from './remove.ts';
import { setUpHost } from './setup-host.ts';
import { reloadSshd } from './sshd.ts';

function warn(notes: readonly string[]): void {
  for (const note of notes) console.error(`adduser-novaboot: note: ${printable(note)}`);
}

const TASKS: Record<Task, (name: string, options: AdduserOptions) => Promise<void>> = {
  async board(name, options) {
    const plan = await readPlan(name, options);
    await beginChanges();
    const { home, notes, network } = await createBoard(plan, options);
    warn(notes);
    if (network) console.log(network);
    const created = `Created ${name}${options.inLab ? ` in ${options.inLab}` : ''}.`;
    const check = `ssh ${name}@${hostname()} check`;
    if (plan.config) console.log(`${created} To test it: ${check}`);
    else
      console.log(
        `${created} Describe the board in ${home}/.novaboot-shell, then run:\n  ${check}`,
      );
  },
  async lab(name, options) {
    const plan = await readPlan(name, options);
    await beginChanges();
    await createLab(plan);
    console.log(`Created the lab ${name}. To add a board: adduser-novaboot --in-lab=${name} BOARD`);
  },
  async join(name, { inLab = '' }) {
    await beginChanges();
    warn(await joinLab(name, inLab));
    console.log(`${name} is in the lab ${inLab}.`);
  },
  async leave(name, { inLab }) {
    await beginChanges();
    warn(await leaveLab(name, inLab));
    console.log(`${name} has left its lab.`);
  },
  async setNetif(name, options) {
    await beginChanges();
    console.log(await setNetif(name, options.setNetif ?? ''));
    console.log(
      `Its target_config needs --prefix=/ now. To test it: ssh ${name}@${hostname()} check`,
    );
  },
  async remove(name, { purge = false }) {
    await beginChanges();
    const kept = await removeAccount(name, purge);
    const data = kept.length > 0 ? ` Its data stays, for root only, in ${kept.join(' and ')}.` : '';
    console.log(`Removed ${name}.${data}`);
  },
  async setupHost(_, { dryRun = false }) {
    if (!dryRun) await beginChanges();
    await setUpHost(dryRun);
    // Only root can act as an account.
    if (process.getuid?.() === 0) await reviewAccounts(dryRun);
  },
  async reviewAccounts() {
    await beginChanges();
    await reviewAccounts(false);
  },
  async reloadSshd() {
    await beginChanges();
    await reloadSshd();
  },
};

async function main(): Promise<void> {
  const { task, name, options } = readCommandLine();
  const labBefore = labOf(name);
  await TASKS[task](name, options);
  if (labOf(name) !== labBefore) await tellWaiters(labBefore ?? labOf(name));
}

for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
main().catch((error: unknown) => {
  process.exitCode = reportFailure('adduser-novaboot', error);
});
