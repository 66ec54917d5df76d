import { fromBytes, type Rule, toBytes } from '../console/rule.ts';
import { callPerl, triplesOf } from './interpreter.ts';
import { compileRegex } from './regex.ts';

const WHAT = 'Error in --expect-raw';

/** The patterns are matched here, like all others; their callbacks stay in perl. */
export async function readRawRules(code: string): Promise<Rule[]> {
  const patterns = triplesOf(await callPerl(WHAT, 'read_patterns', [toBytes(code)]));
  return patterns.map(([callback, kind, pattern]) => ({
    pattern: kind === '-re' ? compileRegex(fromBytes(pattern)) : pattern,
    async react({ before, text, after, groups }, send) {
      const marked = groups.map((group) => (group === undefined ? '' : `=${group}`));
      const match = [callback, before, text, after, ...marked];
      const [verdict, ...typed] = await callPerl(WHAT, 'react', match);
      if (typed.length > 0) send(typed.join(''));
      return verdict === 'continue' ? 'continue' : 'done';
    },
  }));
}
