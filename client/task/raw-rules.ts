// --expect-raw: patterns and callbacks in the form of Perl's Expect module.
import { toBytes } from '../../text/bytes.ts';
import type { Rule } from '../console/pattern.ts';
import { callPerl, triplesOf } from '../perl/interpreter.ts';
import { compileRegex } from '../perl/regex.ts';
import type { Scope } from '../runtime/scope.ts';

const WHAT = '--expect-raw';

function compileBytes(pattern: string): RegExp {
  const spell = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16)}`;
  return compileRegex(pattern.replace(/[\x80-\xff]/g, spell));
}

/** Some variables, such as NB_SERIAL, are set after perl has started. */
async function shareEnvironment(scope: Scope): Promise<void> {
  const fields = Object.entries(scope.env).flatMap(([name, value = '']) => [name, value]);
  await callPerl(scope, WHAT, 'set_environment', fields.map(toBytes));
}

/** The patterns are matched here, like all others; their callbacks stay in perl. */
export async function readRawRules(scope: Scope, code: string): Promise<Rule[]> {
  await shareEnvironment(scope);
  const patterns = triplesOf(await callPerl(scope, WHAT, 'read_patterns', [toBytes(code)]));
  return patterns.map(([callback, kind, pattern]) => ({
    pattern: kind === '-re' ? compileBytes(pattern) : pattern,
    async react({ before, text, after, groups }, send) {
      const marked = groups.map((group) => (group === undefined ? '' : `=${group}`));
      const match = [callback, before, text, after, ...marked];
      const [verdict] = await callPerl(scope, WHAT, 'react', match, send);
      return verdict === 'continue' ? 'continue' : 'done';
    },
  }));
}
