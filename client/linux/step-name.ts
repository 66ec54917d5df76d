import type { Step } from '../options/requests/system.ts';

/** How a report names a step. */
export function nameOf(step: Step): string {
  if (step.kind === 'run') return step.command;
  return step.kind === 'put' ? `put ${step.local}` : `get ${step.remote}`;
}
