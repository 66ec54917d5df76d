// list-files [--json] [--everyone]
import { Failure } from '../../../text/failure.ts';
import { formatTable } from '../../../text/table.ts';
import { formatLocalTime } from '../../../text/time.ts';
import { formatJson } from '../../../text/json.ts';
import { formatBytes } from '../../account/quantities.ts';
import { lastRefusal } from '../../upload/own/files.ts';
import { listStored } from '../../upload/store/inventory.ts';
import { tell } from '../../upload/tell.ts';
import { sizeOf } from '../../upload/disk/tree.ts';
import { parseArguments, type Request } from '../command.ts';
import { type ListedFile, listFiles, listLab } from './listing.ts';

const FLAGS = { json: { type: 'boolean' }, everyone: { type: 'boolean' } } as const;

function formatFiles(files: readonly ListedFile[], isEveryone: boolean): string {
  if (files.length === 0) return 'No files.\n';
  const rows = [
    ['BOARD', 'USER', 'SIZE', 'MODIFIED', 'NAME'],
    ...files.map(({ board = '', user, size, modified, path }) => [
      ...[board, user ?? '(common)', formatBytes(size), formatLocalTime(modified), path],
    ]),
  ];
  const isShown = [files[0]?.board !== undefined, isEveryone];
  return formatTable(rows.map((row) => row.filter((_, column) => isShown[column] ?? true)));
}

export async function run(request: Request): Promise<number> {
  const { json, everyone = false } = parseArguments(request, FLAGS).values;
  const { caller, lab } = request;
  if (everyone && !caller.isAdmin) throw new Failure('only admins may use --everyone');
  const print = (files: readonly ListedFile[]): boolean =>
    process.stdout.write(json ? formatJson(files) : formatFiles(files, everyone));
  tell([lastRefusal(caller.name) ?? []].flat());
  if (lab) {
    const { files, faults } = await listLab(lab, caller, everyone);
    print(files);
    tell(faults);
    return faults.length > 0 ? 1 : 0;
  }
  const stored = listStored();
  print(listFiles(stored.filter(({ user }) => everyone || user === caller.name)));
  if (!json) {
    const limit = (await request.config()).uploadLimitBytes;
    const room = limit === Infinity ? '' : ` of ${formatBytes(limit)}`;
    process.stdout.write(`All users' files take ${formatBytes(sizeOf(stored))}${room}.\n`);
  }
  return 0;
}
