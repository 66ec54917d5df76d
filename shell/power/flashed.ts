// Whose image is on the board. The record is on the disk before a flash begins, so that it outlasts
// a kill or a power cut, and it goes only when the board has been restored.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { replaceFile } from '../../files/replace-file.ts';
import { ANONYMOUS, type Caller } from '../account/caller.ts';
import { makePrivateFolder, statePath } from '../account/home.ts';

const FILE = 'flashed.json';

export interface Flashed {
  readonly user: string;
  /** False while a flash or a restore runs, and after one that failed or was cut off. */
  readonly isWhole: boolean;
}

/** Where images lie while they are flashed, since the next turn may clear tftproot. */
export function imageFolder(): string {
  return statePath('flashing');
}

/** Undefined if the board has the admin's own content. */
export function readFlashed(): Flashed | undefined {
  if (!existsSync(statePath(FILE))) return undefined;
  try {
    const { user, isWhole } = JSON.parse(readFileSync(statePath(FILE), 'utf8')) as Flashed;
    return { user: String(user), isWhole: isWhole === true };
  } catch {
    return { user: ANONYMOUS, isWhole: false };
  }
}

/** Keys without a name cannot be told apart, so each of their turns is another user's. */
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
