import { fromBytes, toBytes } from '../../../text/bytes.ts';
import { callPerl, triplesOf } from '../../perl/interpreter.ts';
import type { Scope } from '../../runtime/scope.ts';
import { HASHES, isOneOf, SCALARS, type Variables } from './variables.ts';

const NAMES = [...SCALARS.map((n) => `$${n}`), ...HASHES.map((n) => `%${n}`), '@chainloaders'];

function toTriples(variables: Variables): string[] {
  return [
    ...SCALARS.map((name) => (name in variables ? [`$${name}`, '', variables[name] ?? ''] : [])),
    ...HASHES.flatMap((name) => [...variables[name]].map((entry) => [`%${name}`, ...entry])),
    ...variables.chainloaders.map((line, index) => ['@chainloaders', String(index), line]),
  ].flat();
}

function fromTriples(fields: readonly string[]): Variables {
  const variables: Variables = { targets: new Map(), custom_options: new Map(), chainloaders: [] };
  for (const [variable, key, value] of triplesOf(fields)) {
    const name = variable.slice(1);
    if (isOneOf(SCALARS, name)) variables[name] = value;
    else if (isOneOf(HASHES, name)) variables[name].set(key, value);
    else variables.chainloaders[Number(key)] = value;
  }
  return { ...variables, chainloaders: variables.chainloaders.filter(Boolean) };
}

/** Runs the file in perl. What it does to `%ENV` is done to our environment too. */
export async function runPerlFile(
  scope: Scope,
  path: string,
  code: Buffer,
  old: Variables,
): Promise<Variables> {
  await callPerl(scope, path, 'clear_list', ['chainloaders']);
  await callPerl(scope, path, 'set_variables', toTriples(old).map(toBytes));
  const file = [toBytes(path), code.toString('latin1')];
  for (const change of await callPerl(scope, path, 'read_configuration', file)) {
    const [name = '', value] = fromBytes(change).split(/=(.*)/s);
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  return fromTriples((await callPerl(scope, path, 'get_variables', NAMES)).map(fromBytes));
}
