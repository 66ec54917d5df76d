import type { BootPlan } from '../../script/plan.ts';

export interface Destination {
  /** `[USER@]HOST`; absent for a local folder. */
  readonly host?: string;
  readonly path: string;
}

/** Splits `copy` as rsync does: a colon before the first slash ends a host. */
export function copyDestination(copy: string, plan: BootPlan): Destination {
  const [, host, path = copy] = /^((?:[^/:@]*@)?(?:\[[^\]]+\]|[^/:]+)):(.*)$/s.exec(copy) ?? [];
  return { host, path: path.replaceAll('$NAME', () => plan.name) };
}
