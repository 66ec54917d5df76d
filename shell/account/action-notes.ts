// An action outlives a shell that is killed outright, and so outlives that shell's turn. Its note
// makes the next action wait for it: a slow off_cmd must not end after the next user's on_cmd.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { endFamily, type Family, formatFamily, parseFamily } from '../../process/family.ts';
import { hasEnvironmentVariable, liveProcess } from '../../process/proc.ts';
import { makePrivateFolder, statePath } from './home.ts';

/** How long an action may keep the next user out after its own caller has gone. */
export const ABANDONED_SECONDS = 60;
/** An abandoned action is no child of ours, so no event tells of its end. */
const POLL_MS = 100;
const FOLDER = 'actions';

export interface ActionNote {
  /** While the action runs, configured.sh keeps its own PID, its shell's and any deadline here. */
  readonly path: string;
  remove(): void;
}

interface NotedAction {
  readonly sh: number;
  readonly shell: number;
  /** Until then it must not be ended, as Date.now() counts. */
  readonly deadline?: number;
}

/** Notes are given up on a full or read-only disk, since the board must stay usable. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function prepareActionNote(family: Family): ActionNote {
  const path = statePath(FOLDER, formatFamily(family));
  ifPossible(() => makePrivateFolder(statePath(FOLDER)));
  return { path, remove: () => ifPossible(() => rmSync(path)) };
}

/** Undefined once the action has ended. The mark tells its sh from a later user of that PID. */
function runningAction(path: string, mark: string): NotedAction | undefined {
  const [sh, shell, deadline] =
    ifPossible(() => readFileSync(path, 'utf8').split(' ').map(Number)) ?? [];
  return sh && shell && hasEnvironmentVariable(sh, mark) ? { sh, shell, deadline } : undefined;
}

async function awaitIfAbandoned(path: string, family: Family): Promise<void> {
  const action = runningAction(path, family.mark);
  if (action && liveProcess(action.sh)?.parent === action.shell) return;
  const deadline = Math.max(Date.now() + ABANDONED_SECONDS * 1000, action?.deadline || 0);
  while (runningAction(path, family.mark) && Date.now() < deadline) await sleep(POLL_MS);
  if (runningAction(path, family.mark)) await endFamily({ ...family, session: action?.sh });
  ifPossible(() => rmSync(path));
}

/** Resolves when no action of a dead shell runs any more. One that hangs is ended. */
export async function awaitAbandonedActions(): Promise<void> {
  for (const name of ifPossible(() => readdirSync(statePath(FOLDER))) ?? []) {
    const family = parseFamily(name);
    // An action that has started us cannot end before we do.
    if (!family || family.mark in process.env) continue;
    await awaitIfAbandoned(statePath(FOLDER, name), family);
  }
}
