import { fromBytes } from '../../../text/bytes.ts';
import { callPerl } from '../../perl/interpreter.ts';
import type { Scope } from '../../runtime/scope.ts';
import { type Configuration, HASHES, SCALARS, type Variables } from './variables.ts';

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function listStatements(variable: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [`${variable} = (\n  ${items.join(',\n  ')}\n);\n`];
}

function knownStatements(variables: Variables): string[] {
  const pairs = (hash: Map<string, string>): string[] =>
    [...hash].map((pair) => pair.map(quote).join(' => ')).sort();
  return [
    ...SCALARS.flatMap((name) =>
      variables[name] === undefined ? [] : `$${name} = ${quote(variables[name])};\n`,
    ),
    ...HASHES.flatMap((name) => listStatements(`%${name}`, pairs(variables[name]))),
    ...listStatements('@chainloaders', variables.chainloaders.map(quote)),
  ];
}

/** As a Perl configuration file, sorted by name. */
export async function formatConfiguration(
  scope: Scope,
  { variables, ranPerl }: Configuration,
): Promise<string> {
  const own = ranPerl ? await callPerl(scope, '--dump-config', 'dump_own_variables') : [];
  const statements = [...knownStatements(variables), ...own.map(fromBytes)];
  statements.sort((one, other) => (one.slice(1) < other.slice(1) ? -1 : 1));
  return `# The configuration of novaboot, in Perl.\n${statements.join('')}1;\n`;
}
