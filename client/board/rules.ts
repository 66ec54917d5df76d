// --expect with --send or --sendcont: the answers to console output.
import { toBytes } from '../../text/bytes.ts';
import { hideSecret } from '../../text/debug.ts';
import type { Pattern, Rule } from '../console/rule.ts';
import { warn } from '../ground/messages.ts';
import { interpolate } from '../ground/perl/escapes.ts';
import { compileRegex } from '../ground/perl/regex.ts';
import type { AnswerRequest, UserPattern } from '../options/requests/goals.ts';

export function compilePattern({ source, isRegex }: UserPattern): Pattern {
  return isRegex ? compileRegex(source) : toBytes(source);
}

function environmentValue(name: string): string {
  const value = process.env[name];
  if (value === undefined) warn(`$ENV{${name}} is not set; sending nothing in its place`);
  // The environment is how a CI job hands over a password.
  hideSecret(value ?? '');
  return value ?? '';
}

async function rulesFor(answer: AnswerRequest): Promise<Rule[]> {
  if ('perl' in answer) return (await import('./raw-rules.ts')).readRawRules(answer.perl);
  const bytes = interpolate(answer.text, environmentValue);
  const react: Rule['react'] = (_, send) => {
    send(bytes);
    return Promise.resolve(answer.isLast ? 'done' : 'continue');
  };
  return answer.patterns.map((pattern) => ({ pattern: compilePattern(pattern), react }));
}

export async function readRules(answers: readonly AnswerRequest[]): Promise<Rule[]> {
  const rules: Rule[] = [];
  for (const answer of answers) rules.push(...(await rulesFor(answer)));
  return rules;
}
