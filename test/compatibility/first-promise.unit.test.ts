// Every option, abbreviation, command and status that was ever released keeps its meaning.
import { expect, test } from 'vitest';
import { OPTIONS } from '../../client/options/table.ts';
import { abbreviationsOf, meaningOf, offersOf, releasedLines } from './offers.ts';
import { ours } from './ours.ts';

/** Each has its list in released/. scripts/list-offers prints the next one. */
const RELEASES = [1, 2, 3];

const offered = offersOf(ours);

function isKept(line: string) {
  const [kind, spelling, ...meaning] = line.split(' ');
  const table = ours.optionTables[kind];
  if (!table) return offered.includes(line);
  return abbreviationsOf(spelling).every(
    (word) => meaningOf(ours, table, word) === meaning.join(' '),
  );
}

test.each(RELEASES)('all that release %i offered is kept', (release) => {
  expect(releasedLines(release).filter((line) => !isKept(line))).toEqual([]);
});

test('an option that no release lists has the next release as its `since`', () => {
  const listed = RELEASES.flatMap(releasedLines).map(
    (line) => /^option \S+ ([\w-]+)/.exec(line)?.[1],
  );
  const wrong = Object.entries(OPTIONS).filter(
    ([name, { since }]) => !listed.includes(name) && since !== RELEASES.length + 1,
  );
  expect(wrong).toEqual([]);
});
