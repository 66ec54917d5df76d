// A lab's own settings, from its ~/.novaboot-shell. Its boards cannot read that file, so the lab
// publishes what they need.
import { existsSync, readFileSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { within } from '../../process/deadline.ts';
import { ask } from '../../process/tool.ts';
import { debug } from '../../text/debug.ts';
import { causeOf, Failure } from '../../text/failure.ts';
import { loadConfig, type ShellConfig } from '../account/config.ts';
import { ownLab, stageFolderOf } from '../account/membership.ts';
import { groupLimit, type Shares } from '../account/shares.ts';
import { copyKeysToBoards, labOfThisBoard } from '../keys/lab-keys.ts';
import { askHelper } from '../power/systemd.ts';
import { tellScheduler } from './call-scheduler.ts';
import { MAKE_SPARE_SECONDS } from './queue-folder.ts';

export interface LabSettings extends Shares {
  readonly notifyWaitSeconds?: number;
  readonly idleSeconds?: number;
}

const CONFIGURATION_MS = 5000;
export const NO_SETTINGS: LabSettings = { isFair: false, maxBoards: {}, maxSessionSeconds: {} };

/** What this shell could not write, as on a full disk. It still goes by it. */
let unpublished: LabSettings | undefined;

const pathOf = (lab: string): string => `${stageFolderOf(lab)}/settings.json`;

/** For a lab or one of its boards. Undefined on a lone board. */
export function readLabSettings(): LabSettings | undefined {
  const lab = ownLab() ?? labOfThisBoard();
  if (lab === undefined) return undefined;
  try {
    const text = readFileSync(pathOf(lab), 'utf8');
    return unpublished ?? { ...NO_SETTINGS, ...(JSON.parse(text) as LabSettings) };
  } catch {
    return unpublished ?? NO_SETTINGS;
  }
}

/** Run as the lab. Fails if the configuration is bad, and the boards then keep what they have. */
export async function publishLabSettings(lab: string): Promise<ShellConfig> {
  // What is published counts for every user.
  const config = await loadConfig({ NB_USER: undefined });
  const { shares, notifyWaitSeconds, idleSeconds } = config;
  const settings = {
    ...shares,
    ...(notifyWaitSeconds < Infinity && { notifyWaitSeconds }),
    ...(idleSeconds < Infinity && { idleSeconds }),
  };
  // docs/formats.md says why a lab may have this folder, to which every account can write.
  const openFolder = `${stageFolderOf(lab)}/queue`;
  if (existsSync(openFolder)) await ask(['rm', '-rf', '--one-file-system', openFolder]);
  if (JSON.stringify(readLabSettings()) === JSON.stringify(settings)) return config;
  try {
    await replaceFile(pathOf(lab), `${JSON.stringify(settings)}\n`, { mode: 0o644 });
  } catch (error) {
    debug(`cannot publish the lab's settings: ${causeOf(error)}`);
    unpublished = settings;
  }
  await tellScheduler({ settings });
  return config;
}

/** The same for a command that works without them. `check` and a login name what is wrong. */
export async function tryPublishing(lab: string): Promise<void> {
  await within(CONFIGURATION_MS, publishLabSettings(lab)).catch(() => {});
}

/** As copyKeysToBoards, but has root make the spare folders if that fails. */
export async function publishKeys(lab: string): Promise<string[]> {
  if (copyKeysToBoards(lab).length === 0) return [];
  await askHelper('spare-queues', MAKE_SPARE_SECONDS);
  return copyKeysToBoards(lab);
}

/** The last step of a command that has changed the keys. It does nothing on a board. */
export async function requireKeysPublished(lab: string | undefined): Promise<void> {
  const boards = lab === undefined ? [] : await publishKeys(lab);
  if (boards.length === 0) return;
  throw new Failure(
    `the lab's keys have changed, but open connections may keep their rights on ${boards.join(', ')}; mend that, and run check`,
  );
}

/** Run as the lab, after an admin's command, which may have changed a key, a setting or the boards. */
export async function refreshLabSettings(lab: string): Promise<void> {
  await tryPublishing(lab);
  await publishKeys(lab);
  await tellScheduler({ isReview: true });
}

/** What the board's scheduler goes by. max_boards means nothing on a lone board. */
export function settingsFor({ shares }: ShellConfig): Shares {
  return readLabSettings() ?? { ...shares, maxBoards: {} };
}

/** A group's own limit comes before everyone's, and a board's before its lab's. */
export function maxSessionFor(config: ShellConfig, groups: readonly string[]): number {
  const own = config.shares.maxSessionSeconds;
  const labs = readLabSettings()?.maxSessionSeconds ?? {};
  return (groupLimit(own, groups) ?? groupLimit(labs, groups) ?? own[''] ?? labs['']) || Infinity;
}

/** A board's setting comes before its lab's, even if it is `off`. */
export function idleTimeoutFor({ idleSeconds, unset }: ShellConfig): number {
  return unset.has('idle_timeout') ? (readLabSettings()?.idleSeconds ?? Infinity) : idleSeconds;
}

/** After how many seconds notify_cmd hears of a wait. A board's setting comes before its lab's. */
export function longWaitFor({ notifyWaitSeconds }: ShellConfig): number {
  if (notifyWaitSeconds < Infinity) return notifyWaitSeconds;
  return readLabSettings()?.notifyWaitSeconds ?? Infinity;
}
