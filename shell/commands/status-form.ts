// The flags of `status`, on a board or a lab.
import { parseArguments, type Request, usageFailure } from './command.ts';

const FLAGS = { json: { type: 'boolean' }, metrics: { type: 'boolean' } } as const;

export function statusFormOf(request: Request): 'text' | 'json' | 'metrics' {
  const { json, metrics } = parseArguments(request, FLAGS).values;
  if (json && metrics) throw usageFailure(request);
  return json ? 'json' : metrics ? 'metrics' : 'text';
}
