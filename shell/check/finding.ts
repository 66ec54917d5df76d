import { causeOf } from '../../text/failure.ts';

export interface CheckResult {
  /** FAIL: it does not work, or lets users out. warn: it works, but perhaps not as meant. */
  readonly verdict: 'ok' | 'warn' | 'FAIL';
  /** For a fault, it ends with the fix. */
  readonly text: string;
}

export interface Finding extends CheckResult {
  readonly subject: string;
}

export const SET_UP = 'as root: adduser-novaboot --setup-host';

export const ok = (text: string): CheckResult => ({ verdict: 'ok', text });
export const warn = (text: string): CheckResult => ({ verdict: 'warn', text });
export const fail = (text: string): CheckResult => ({ verdict: 'FAIL', text });

/** A check that cannot finish has failed, and the others still run. */
export async function guarded(
  subject: string,
  check: () => CheckResult[] | Promise<CheckResult[]>,
): Promise<Finding[]> {
  try {
    return (await check()).map((result) => ({ subject, ...result }));
  } catch (error) {
    return [{ subject, ...fail(causeOf(error)) }];
  }
}

export function faultsOr(
  faults: readonly (CheckResult | false | undefined)[],
  sound: CheckResult,
): CheckResult[] {
  const found = faults.filter((fault) => typeof fault === 'object');
  return found.length > 0 ? found : [sound];
}
