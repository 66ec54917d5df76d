// Where the account keeps things. docs/formats.md describes each file.
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';

export function homeFolder(): string {
  return process.env.HOME || userInfo().homedir;
}

/** A path in the shell's own state folder, which may not exist yet. */
export function statePath(...parts: string[]): string {
  return join(homeFolder(), '.local', 'state', 'novaboot', ...parts);
}

export function makePrivateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
}

/** Readers see the old content or the new, never a part. */
export function replaceStateFile(path: string, content: string): void {
  const draft = `${path}.${process.pid}.new`;
  makePrivateFolder(dirname(path));
  try {
    writeFileSync(draft, content, { mode: 0o600 });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
