// A lab account whose board is QEMU with real U-Boot, as in the demo.
import { expect, onTestFinished } from 'vitest';
import {
  type Architecture,
  BOARD_CONFIG,
  kernelPath,
  makeInitrdCommand,
  qemuCommand,
} from '../../demo/board.ts';
import { ubootForPrograms } from './bare-program.ts';
import type { Board, Lab } from './lab.ts';
import { run, scratchFolder } from './program.ts';
import { readFileSync } from 'node:fs';

/** Puts `vmlinuz` and `initrd.gz` in a folder that everyone in the lab can read. */
export async function installLinux(lab: Lab, architecture: Architecture) {
  const folder = `/srv/${architecture}`;
  if (lab.exists(folder)) return folder;
  const initrd = `${scratchFolder()}/initrd.gz`;
  const { status, stderr } = await run(makeInitrdCommand(architecture, initrd));
  if (status !== 0) throw new Error(stderr);
  await lab.write(`${folder}/initrd.gz`, readFileSync(initrd), 'root');
  await lab.box.sh('cp "$1" "$2/vmlinuz"; chmod 1777 "$2"', [kernelPath(architecture), folder]);
  return folder;
}

export function addUbootBoard(lab: Lab, architecture: Architecture, moreConfig = '', name = '') {
  return addQemuBoard(lab, qemuCommand(architecture), moreConfig, name);
}

/** Resolves once QEMU listens. A reset that had to wait for that could come before the console. */
export async function startQemu(board: Board, command: string[]) {
  await board.sh('mkdir -p tftproot');
  const qemu = board.lab.start(command, { user: board.name });
  onTestFinished(async () => {
    qemu.kill();
    await qemu.exited;
  });
  await expect.poll(() => board.has('serial') && board.has('monitor')).toBe(true);
}

async function addQemuBoard(lab: Lab, command: string[], moreConfig: string, name: string) {
  const board = await lab.addBoard(BOARD_CONFIG + moreConfig, { name });
  await startQemu(board, command);
  return board;
}

/** A 32-bit ARM board that can start the programs of bare-program.ts. */
export async function addProgramBoard(lab: Lab, moreConfig = '', name = '', hasNetwork = true) {
  const bios = '/srv/u-boot-for-programs.bin';
  if (!lab.exists(bios)) await lab.write(bios, readFileSync(ubootForPrograms()), 'root');
  const command = qemuCommand('armhf');
  command[command.indexOf('-bios') + 1] = bios;
  if (!hasNetwork) command.splice(command.indexOf('-netdev'), Infinity, '-nic', 'none');
  return addQemuBoard(lab, command, moreConfig, name);
}
