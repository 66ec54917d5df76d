// Whose image is on the board. The record is on the disk before a flash begins, so that it outlasts
// a kill or a power cut, and it goes only when the board has been restored.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { ANONYMOUS, type Caller } from '../account/caller.ts';
import { makePrivateFolder, statePath } from '../account/home.ts';

const FILE = 'flashed.json';

/** For the name of each way to flash that was used: who did so last, or null if it did not finish. */
export type Writers = Readonly<Record<string, string | null>>;

export interface Flashed {
  readonly user: string;
  /** False while a flash or a restore runs, and after one that failed or was cut off. */
  readonly isWhole: boolean;
  readonly writers?: Writers;
}

/** Where images lie while they are flashed, since the next turn may clear tftproot. */
export function imageFolder(): string {
  return statePath('flashing');
}

/** Undefined if the board has the admin's own content. */
export function readFlashed(): Flashed | undefined {
  if (!existsSync(statePath(FILE))) return undefined;
  try {
    const { user, isWhole, writers } = JSON.parse(readFileSync(statePath(FILE), 'utf8')) as Flashed;
    return { user: String(user), isWhole: isWhole === true, writers };
  } catch {
    return { user: ANONYMOUS, isWhole: false };
  }
}

/** A record that does not say what was written stands for all the board's `names`. */
export function writersOf(flashed: Flashed | undefined, names: readonly string[]): Writers {
  if (!flashed || flashed.writers) return flashed?.writers ?? {};
  const writer = flashed.isWhole ? flashed.user : null;
  return Object.fromEntries((names.length > 0 ? names : ['']).map((name) => [name, writer]));
}

/** Callers without a name cannot be told apart, so each of their turns is another user's. */
export function hasForeignImage({ name }: Caller): boolean {
  const flashed = readFlashed();
  if (!flashed) return false;
  return !flashed.isWhole || flashed.user !== name || name === ANONYMOUS;
}

export async function recordFlashed(flashed: Flashed): Promise<void> {
  makePrivateFolder(statePath());
  await replaceFile(statePath(FILE), `${JSON.stringify(flashed)}\n`, {
    mode: 0o600,
    isDurable: true,
  });
}

export function forgetFlashed(): void {
  rmSync(imageFolder(), { recursive: true, force: true });
  rmSync(statePath(FILE), { force: true });
}
