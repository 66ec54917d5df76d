// A connection's stage: what it has sent and the board has not got yet. It lies outside tftproot,
// where no TFTP server looks. It is named after its sshd process, and removed once that is gone.
import { chmodSync, renameSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { liveProcess, processExists } from '../../../process/proc.ts';
import { spawn } from '../../../process/spawn.ts';
import { ownConnection } from '../../account/connection.ts';
import { makeFolder } from '../disk/move.ts';
import { namesIn } from '../disk/tree.ts';
import { areaPath, isLabArea, makeAreaFolder } from '../store/area.ts';

const STAGES = 'stages';
const STAGED = 'staged';
/** On a lab: hard links to the user's own files, for the board. */
export const LENT = 'lent';
/** In a part: hard links to old versions. */
export const BASIS = 'basis';
const PART_NAME = /^part-(\d+)$/;
/** A lab's boards pass through, to the one folder whose secret name they were told. */
const PASSABLE = 0o711;

/** PID-START-REST. START is 0 where /proc hides the process. */
export function stageName(): string {
  const { parent, id } = ownConnection();
  const [, startTime = 0] = /^\d+ (\d+)/.exec(id) ?? [];
  return `${parent || process.pid}-${startTime}-${id.replace(/\W/g, '_').slice(0, 200)}`;
}

export function stagesFolder(): string {
  return areaPath(STAGES);
}

export function stagePath(...parts: string[]): string {
  return areaPath(STAGES, stageName(), ...parts);
}

export function makeStage(): string {
  const stage = makeAreaFolder(STAGES, stageName());
  if (isLabArea()) for (const folder of [stagesFolder(), stage]) chmodSync(folder, PASSABLE);
  return stage;
}

/** Where `stage` adds up its uploads. */
export function findStagedTree(): string | undefined {
  const name = namesIn(stagePath()).find((entry) => entry.startsWith(STAGED));
  return name && stagePath(name);
}

/** Call it with the area locked. */
export function makeStagedTree(): string {
  const found = findStagedTree();
  if (found) return found;
  const name = isLabArea() ? `${STAGED}-${crypto.randomUUID()}` : STAGED;
  makeFolder(makeStage(), name);
  return stagePath(name);
}

/** It has the secret of the staged tree's name, so a board that is told that finds both. */
export function lentBeside(stagedTree: string): string {
  return join(dirname(stagedTree), basename(stagedTree).replace(STAGED, LENT));
}

/** Where plain rsync leaves files for the turn that this connection's console waits for. */
export function dueTree(): string {
  return stagePath('due');
}

/** Where this process receives. */
export function partPath(...parts: string[]): string {
  return stagePath(`part-${process.pid}`, ...parts);
}

export function isPart(name: string): boolean {
  return PART_NAME.test(name);
}

/** Whether another shell of this connection is still uploading. */
export function hasOtherUpload(): boolean {
  return namesIn(stagePath()).some((name) => isPart(name) && stagePath(name) !== partPath());
}

function isAlive(pid: number, startTime: number = 0): boolean {
  const info = liveProcess(pid);
  if (info) return startTime === 0 || info.startTime === startTime;
  return pid > 0 && processExists(pid);
}

/** Removing a large file takes long, and must not come out of anyone's turn. */
export function removeInBackground(folders: readonly string[]): void {
  const trash = folders.flatMap((folder) => {
    // The name is free again at once, and reads as a dead stage if rm is killed.
    const name = `0-0-${process.pid}-${process.hrtime.bigint()}`;
    try {
      renameSync(folder, join(stagesFolder(), name));
      return name;
    } catch {
      return [];
    }
  });
  if (trash.length === 0) return;
  spawn('rm', ['-rf', '--', ...trash], { cwd: stagesFolder(), stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

function isLiveStage(name: string): boolean {
  const [pid = 0, startTime] = name.split('-', 2).map(Number);
  return isAlive(pid, startTime);
}

export function listLiveStages(): string[] {
  return namesIn(stagesFolder()).filter(isLiveStage);
}

/** Removes what connections that are gone, and uploads that were killed, have left. */
export function sweepStages(): void {
  const leftovers = namesIn(stagesFolder()).flatMap((name) => {
    const stage = join(stagesFolder(), name);
    if (!isLiveStage(name)) return stage;
    return namesIn(stage)
      .filter((part) => isPart(part) && !isAlive(Number(PART_NAME.exec(part)?.[1])))
      .map((part) => join(stage, part));
  });
  removeInBackground(leftovers);
}
