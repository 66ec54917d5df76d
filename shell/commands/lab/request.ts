import { Failure } from '../../../text/failure.ts';
import type { Request } from '../command.ts';

export const FILTER_FLAGS = {
  tag: { type: 'string', multiple: true },
  skip: { type: 'string', multiple: true },
} as const;

export function labOfRequest({ lab, name }: Request): string {
  if (lab === undefined) throw new Failure(`${name} is a command of a lab account`);
  return lab;
}
