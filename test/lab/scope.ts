// A scope for the client's inner parts, which closes with the test.
import { PassThrough } from 'node:stream';
import { onTestFinished } from 'vitest';
import { Io } from '../../client/runtime/io.ts';
import { Scope } from '../../client/runtime/scope.ts';

export function testScope(stdin?: unknown) {
  const printed = { stdout: '', stderr: '' };
  const [stdout, stderr] = (['stdout', 'stderr'] as const).map((name) =>
    new PassThrough().on('data', (chunk) => (printed[name] += chunk)),
  );
  const scope = new Scope(new Io({ stdout, stderr, ...(stdin ? { stdin } : {}) }));
  onTestFinished(() => scope.close());
  return Object.assign(scope, { printed });
}
