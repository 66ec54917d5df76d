// --job=ID:INDEX:SIZE, on a board or a lab
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { type JobMember, MAX_JOB_BOARDS, STATUS_NO_SUCH_BOARD } from '../../protocol.ts';

export function readJobFlag(value: string | undefined): JobMember | undefined {
  if (value === undefined) return undefined;
  const [, id, ...numbers] = /^([\w-]{8,64}):(\d{1,4}):(\d{1,4})$/.exec(value) ?? [];
  const [index = 0, size = 0] = numbers.map(Number);
  if (id && index < size && size <= MAX_JOB_BOARDS)
    return size > 1 ? { id, index, size } : undefined;
  const form = `ID:INDEX:SIZE, with INDEX from 0 and at most ${MAX_JOB_BOARDS} boards`;
  throw new Failure(
    `--job=${excerpt(value)} is not understood; write ${form}`,
    STATUS_NO_SUCH_BOARD,
  );
}
