// The flags of `session`, on a board or a lab.
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import {
  type JobMember,
  MAX_JOB_BOARDS,
  MAX_LABEL_LENGTH,
  STATUS_NO_SUCH_BOARD,
} from '../../protocol.ts';

export const SESSION_FLAGS = {
  open: { type: 'boolean' },
  term: { type: 'string' },
  tag: { type: 'string', multiple: true },
  job: { type: 'string' },
  skip: { type: 'string', multiple: true },
  size: { type: 'string' },
  'for-turn': { type: 'boolean' },
  label: { type: 'string' },
  batch: { type: 'boolean' },
} as const;

/** What the queue and the history learn of the run. */
export interface RunFlags {
  readonly job?: JobMember;
  /** The user's own text, which may hold any character. */
  readonly label?: string;
  readonly isInBatch?: boolean;
}

function readJob(value: string): JobMember | undefined {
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

function readLabel(value: string): string | undefined {
  const label = Buffer.from(value, 'base64url').toString();
  if ([...label].length <= MAX_LABEL_LENGTH) return label || undefined;
  throw new Failure(
    `the label is too long; the limit is ${MAX_LABEL_LENGTH} characters`,
    STATUS_NO_SUCH_BOARD,
  );
}

export function readRunFlags(flags: { job?: string; label?: string; batch?: boolean }): RunFlags {
  const { job, label = '', batch: isInBatch } = flags;
  return { job: job === undefined ? undefined : readJob(job), label: readLabel(label), isInBatch };
}
