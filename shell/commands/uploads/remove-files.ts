// remove-files [--user=USER|--common] NAME...|--all
import { Failure } from '../../../text/failure.ts';
import { fromLab } from '../../account/from-lab.ts';
import { recordHistory } from '../../account/history.ts';
import { ownAccount } from '../../account/membership.ts';
import { withBoard } from '../../turn/with-board.ts';
import { displayPath } from '../../upload/disk/tree.ts';
import { inUseByOthers } from '../../upload/own/files.ts';
import { withAreaLocked } from '../../upload/store/area.ts';
import { listStored, removeStored, type StoredEntry } from '../../upload/store/inventory.ts';
import { parseArguments, type Request, usageFailure } from '../command.ts';
import { removeOnLab } from './remove-on-lab.ts';
import { describeRemoval, isSelected, requireNames, type Selection } from './selection.ts';

const FLAGS = {
  all: { type: 'boolean' },
  common: { type: 'boolean' },
  user: { type: 'string' },
} as const;

function readSelection(request: Request): Selection {
  const { values, positionals: names } = parseArguments(request, FLAGS, Infinity);
  const { all = false, common = false, user } = values;
  const hasNames = names.length > 0;
  if (all === hasNames || (common && user !== undefined)) throw usageFailure(request);
  const { name, isAdmin } = request.caller;
  const owner = common ? undefined : (user ?? name);
  if (owner !== name && !isAdmin) throw new Failure("only admins may remove others' files");
  return { owner, names };
}

function find(selection: Selection): StoredEntry[] {
  const owned = listStored().filter(({ user }) => user === selection.owner);
  requireNames(
    selection,
    owned.map(({ path }) => displayPath(path)),
  );
  return owned.filter(({ path }) => isSelected(selection, displayPath(path)));
}

async function remove(entries: readonly StoredEntry[]): Promise<number> {
  await removeStored(entries);
  const files = entries.filter(({ stats }) => !stats.isDirectory());
  process.stdout.write(`${describeRemoval(files.map(({ stats }) => stats.size))}\n`);
  return 0;
}

export async function run(request: Request): Promise<number> {
  const { caller, lab, name } = request;
  const selection = readSelection(request);
  if (lab) return removeOnLab(lab, caller, selection);

  const removeAndRecord = async (entries: readonly StoredEntry[]): Promise<number> => {
    if (selection.owner !== caller.name) {
      recordHistory(caller, { action: name, detail: request.args.join(' ') });
    }
    return remove(entries);
  };
  const isPrivate = (entry: StoredEntry): boolean => entry.isPrivate;
  if (find(selection).every(isPrivate)) {
    return withAreaLocked(() => removeAndRecord(find(selection).filter(isPrivate)));
  }
  // The holder may be booting a shared or common file, so those go in a turn of their own.
  if (fromLab()) {
    if (!(await inUseByOthers(caller.name))) {
      return withAreaLocked(() => removeAndRecord(find(selection)));
    }
    const account = `${ownAccount()}@SERVER`;
    throw new Failure(`removing shared files takes a turn; run ssh ${account} ${name} ...`);
  }
  return withBoard({ caller, name, kind: 'action', config: await request.config() }, () =>
    withAreaLocked(() => removeAndRecord(find(selection))),
  );
}
