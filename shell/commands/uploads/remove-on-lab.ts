// remove-files on a lab: the lab and each board remove the selected files that they have.
import { excerpt, printable } from '../../../text/printable.ts';
import type { Caller } from '../../account/caller.ts';
import { askBoard } from '../../lab/as-board.ts';
import { withAreaLocked } from '../../upload/store/area.ts';
import { listStored, removeStored } from '../../upload/store/inventory.ts';
import { tell } from '../../upload/tell.ts';
import { displayPath } from '../../upload/disk/tree.ts';
import { listLab } from './listing.ts';
import {
  describeRemoval,
  isNamedBy,
  isSelected,
  requireNames,
  type Selection,
} from './selection.ts';

function wordsFor({ owner, names }: Selection, paths: readonly string[]): string[] {
  const present = names.filter((name) => paths.some((path) => isNamedBy(name, path)));
  const whose = owner === undefined ? '--common' : `--user=${owner}`;
  return ['remove-files', whose, ...(names.length === 0 ? ['--all'] : ['--', ...present])];
}

export async function removeOnLab(
  lab: string,
  caller: Caller,
  selection: Selection,
): Promise<number> {
  const { owner } = selection;
  const listing = await listLab(lab, caller, owner !== caller.name);
  const files = listing.files.filter(({ user }) => user === (owner ?? null));
  const faults = [...listing.faults];
  if (faults.length === 0)
    requireNames(
      selection,
      files.map(({ path }) => path),
    );
  const selected = files.filter(({ path }) => isSelected(selection, path));
  const boards = new Set(selected.flatMap(({ board }) => board ?? []));
  for (const board of [...boards].filter((name) => name !== lab)) {
    const paths = selected.filter((file) => file.board === board).map(({ path }) => path);
    const { output, failure } = await askBoard({
      board,
      caller,
      words: wordsFor(selection, paths),
    });
    if (failure) faults.push(`${board}: ${failure}`);
    else process.stdout.write(`${board}: ${printable(excerpt(output.trim()))}\n`);
  }
  if (boards.size === 0) process.stdout.write('No files.\n');
  // Its spare copies go too.
  await withAreaLocked(() =>
    removeStored(
      listStored().filter(
        ({ user, path }) => user === owner && isSelected(selection, displayPath(path)),
      ),
    ),
  );
  const onLab = selected.filter(({ board }) => board === lab).map(({ size }) => size);
  if (onLab.length > 0) process.stdout.write(`${lab}: ${describeRemoval(onLab)}\n`);
  tell(faults);
  return faults.length > 0 ? 1 : 0;
}
