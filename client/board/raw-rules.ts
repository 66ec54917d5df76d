// --expect-raw: patterns and callbacks in the form of Perl's Expect module.
import type { Rule } from '../console/rule.ts';
import { toBytes } from '../../text/bytes.ts';
import { callPerl, triplesOf } from '../ground/perl/interpreter.ts';
import { compileRegex } from '../ground/perl/regex.ts';

const WHAT = '--expect-raw';

function compileBytes(pattern: string): RegExp {
  const spell = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16)}`;
  return compileRegex(pattern.replace(/[\x80-\xff]/g, spell));
}

/** Some variables, such as NB_SERIAL, are set after perl has started. */
async function shareEnvironment(): Promise<void> {
  const fields = Object.entries(process.env).flatMap(([name, value = '']) => [name, value]);
  await callPerl(WHAT, 'set_environment', fields.map(toBytes));
}

/** The patterns are matched here, like all others; their callbacks stay in perl. */
export async function readRawRules(code: string): Promise<Rule[]> {
  await shareEnvironment();
  const patterns = triplesOf(await callPerl(WHAT, 'read_patterns', [toBytes(code)]));
  return patterns.map(([callback, kind, pattern]) => ({
    pattern: kind === '-re' ? compileBytes(pattern) : pattern,
    async react({ before, text, after, groups }, send) {
      const marked = groups.map((group) => (group === undefined ? '' : `=${group}`));
      const match = [callback, before, text, after, ...marked];
      const [verdict] = await callPerl(WHAT, 'react', match, send);
      return verdict === 'continue' ? 'continue' : 'done';
    },
  }));
}
