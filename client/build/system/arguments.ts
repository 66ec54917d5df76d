// A plan's kernel arguments. Whatever follows a lone -- is for init.
import type { BootPlan } from '../../script/plan.ts';
import { words } from '../bootloaders/entry.ts';

function split(plan: BootPlan): [forKernel: string, forInit: string] {
  const args = plan.modules[0]?.args ?? '';
  const at = /(^|\s)--(\s|$)/.exec(args)?.index ?? args.length;
  return [args.slice(0, at), args.slice(at).trim()];
}

/** The value that Linux would take. */
export function argumentOf(plan: BootPlan, name: string): string | undefined {
  const given = split(plan)[0].split(/\s+/);
  return given.findLast((word) => word.startsWith(`${name}=`))?.slice(name.length + 1);
}

export function hasArgument(plan: BootPlan, name: string): boolean {
  return argumentOf(plan, name) !== undefined;
}

/** Of two arguments with one name, Linux takes the later. So the user's own win over `defaults`. */
export function withArguments(plan: BootPlan, defaults: string, overrides: string = ''): BootPlan {
  const [kernel, ...others] = plan.modules;
  if (!kernel) return plan;
  const [forKernel, forInit] = split(plan);
  const args = words(defaults, forKernel, overrides, forInit);
  return { ...plan, modules: [{ ...kernel, args }, ...others] };
}
