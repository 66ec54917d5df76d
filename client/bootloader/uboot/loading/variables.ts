// The board's own variables.
import type { UbootPrompt } from './prompt.ts';

/** `null`: the board said that it has no such variable. Absent: it said nothing that we know. */
export type BoardVariables = ReadonlyMap<string, string | null>;

export async function readVariables(
  board: Pick<UbootPrompt, 'run'>,
  names: readonly string[],
): Promise<BoardVariables> {
  const answer = await board.run(`printenv ${names.join(' ')}`);
  const variables = new Map<string, string | null>();
  for (const [, name = '', value = ''] of answer.matchAll(/^(\w+)=(.*)$/gm)) {
    variables.set(name, value.trim());
  }
  for (const [, name = ''] of answer.matchAll(/"(\w+)" not defined/g)) variables.set(name, null);
  return variables;
}

/** The name, if the address is just one variable. */
export function variableIn(address: string): string | undefined {
  return /^\$\{?(\w+)\}?$/.exec(address)?.[1];
}

/** U-Boot's numbers are hexadecimal, with or without 0x. */
export function numberIn(address: string, variables: BoardVariables): number | undefined {
  const name = variableIn(address);
  const text = name === undefined ? address : variables.get(name);
  return text && /^(0x)?[\da-f]+$/i.test(text) ? parseInt(text, 16) : undefined;
}
