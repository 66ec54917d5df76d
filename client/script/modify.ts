import { toBytes } from '../../text/bytes.ts';
import { callPerl } from '../perl/interpreter.ts';
import type { Scope } from '../runtime/scope.ts';
import { type ScriptLine, trimBlanks } from './lines.ts';

const WHAT = '--scriptmod';

/** Runs the Perl code on each line. It may empty a line, comment it out, or make several of it. */
export async function modifyLines(
  scope: Scope,
  lines: readonly ScriptLine[],
  modifiers: readonly string[],
): Promise<ScriptLine[]> {
  await callPerl(scope, WHAT, 'set_modifiers', modifiers.map(toBytes));
  const texts = lines.flatMap(({ text, body = [] }) => [text, ...body]);
  const modified = (await callPerl(scope, WHAT, 'modify_lines', texts)).reverse();
  const next = (): string => modified.pop() ?? '';
  return lines.flatMap((line) => {
    const pieces = next().split('\n').map(trimBlanks);
    const body = line.body?.map(next);
    return pieces
      .filter((text) => text !== '' && !text.startsWith('#'))
      .map((text) => ({ text, where: line.where, body }));
  });
}
