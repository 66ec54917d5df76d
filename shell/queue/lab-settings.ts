// A lab's own settings, from its ~/.novaboot-shell. Its boards cannot read that file, so the lab
// publishes what they need.
import { chmodSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { within } from '../../process/deadline.ts';
import { debug } from '../../text/debug.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { loadConfig, type ShellConfig } from '../account/config.ts';
import { ownLab, stageFolderOf } from '../account/membership.ts';
import { groupLimit, type Shares } from '../account/shares.ts';
import { labOfThisBoard } from '../keys/lab-keys.ts';
import { STATUS_NO_SUCH_BOARD } from '../protocol.ts';
import { listNotes, notesFolderOf, reviewNotes } from './turn-notes.ts';

export interface LabSettings extends Shares {
  readonly notifyWaitSeconds?: number;
}

const CONFIGURATION_MS = 5000;
const UNSET: LabSettings = { isFair: false, maxBoards: {}, maxSessionSeconds: {} };

/** What this shell could not write, as on a full disk. It still goes by it. */
let unpublished: LabSettings | undefined;

const pathOf = (lab: string): string => `${stageFolderOf(lab)}/settings.json`;

/** For a lab or one of its boards. Undefined on a lone board. */
export function readLabSettings(): LabSettings | undefined {
  const lab = ownLab() ?? labOfThisBoard();
  if (lab === undefined) return undefined;
  try {
    const text = readFileSync(pathOf(lab), 'utf8');
    return unpublished ?? { ...UNSET, ...(JSON.parse(text) as LabSettings) };
  } catch {
    return unpublished ?? UNSET;
  }
}

/** Run as the lab. Fails if the configuration is bad, and the boards then keep what they have. */
export async function publishLabSettings(lab: string): Promise<ShellConfig> {
  // What is published counts for every user.
  const config = await loadConfig({ NB_USER: undefined });
  const { shares, notifyWaitSeconds } = config;
  const settings = { ...shares, ...(notifyWaitSeconds < Infinity && { notifyWaitSeconds }) };
  try {
    if (!existsSync(notesFolderOf(lab))) mkdirSync(notesFolderOf(lab), { recursive: true });
    chmodSync(notesFolderOf(lab), 0o1777);
    if (JSON.stringify(readLabSettings()) === JSON.stringify(settings)) return config;
    await replaceFile(pathOf(lab), `${JSON.stringify(settings)}\n`, { mode: 0o644 });
    await reviewNotes(listNotes());
  } catch (error) {
    debug(`cannot publish the lab's settings: ${causeOf(error)}`);
    unpublished = settings;
  }
  return config;
}

/** The same for a command that works without them. `check` and a login name what is wrong. */
export async function refreshLabSettings(lab: string): Promise<void> {
  await within(CONFIGURATION_MS, publishLabSettings(lab)).catch(() => {});
}

/** A group's own limit comes before everyone's, and a board's before its lab's. */
export function maxSessionFor(config: ShellConfig, groups: readonly string[]): number {
  const own = config.shares.maxSessionSeconds;
  const labs = readLabSettings()?.maxSessionSeconds ?? {};
  return (groupLimit(own, groups) ?? groupLimit(labs, groups) ?? own[''] ?? labs['']) || Infinity;
}

/** After how many seconds notify_cmd hears of a wait. A board's setting comes before its lab's. */
export function longWaitFor({ notifyWaitSeconds }: ShellConfig): number {
  if (notifyWaitSeconds < Infinity) return notifyWaitSeconds;
  return readLabSettings()?.notifyWaitSeconds ?? Infinity;
}

export function maxBoardsFor(groups: readonly string[]): number {
  const limits = readLabSettings()?.maxBoards ?? {};
  return (groupLimit(limits, groups) ?? limits['']) || Infinity;
}

/** For a job that needs this many boards at once. */
export function requireRoomFor(boards: number, groups: readonly string[]): void {
  const most = maxBoardsFor(groups);
  if (boards <= most) return;
  const cause = `the job needs ${boards} boards, and you may hold ${most} at a time (max_boards)`;
  throw new Failure(`${cause}; ask the lab's admin`, STATUS_NO_SUCH_BOARD);
}
