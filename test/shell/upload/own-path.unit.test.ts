import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Failure } from '../../../text/failure.ts';
import { ownPathOf } from '../../../shell/upload/own/inbox.ts';
import { seed } from '../../lab/seed.ts';

test.each([
  ['', ''],
  ['~', ''],
  ['~/a', 'a'],
  ['~a', '~a'],
  ['//a/./b/', 'a/b'],
  ['.\\build\\my app.elf', 'build/my app.elf'],
  ['a/../b', 'b'],
])("%j is the user's %j", (name, path) => expect(ownPathOf(name)).toBe(path));

test("no name leads out of the user's files", () => {
  const part = fc.constantFrom('..', '.', '/', '\\', '~', 'a', ' ', '\0');
  const isInside = (parts: string[]) => {
    try {
      return !/^\/|\0|(^|\/)\.\.?(\/|$)/.test(ownPathOf(parts.join('')));
    } catch (error) {
      return error instanceof Failure;
    }
  };
  fc.assert(fc.property(fc.array(part), isInside), { seed, numRuns: 2000 });
});
