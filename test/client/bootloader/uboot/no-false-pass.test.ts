// Over random boards, chunk sizes and one fault, status 0 means that the uploaded kernel ran and
// printed what was awaited. `simulate` itself fails on a wait without bound.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Profile, profile } from '../../../lab/uboot/profile.ts';
import { simulate } from '../../../lab/uboot/simulate.ts';
import { VENDORS } from '../../../lab/uboot/vendors.ts';

const RUNS = 300;

/** What may break off a text. An empty one returns to the prompt without a word. */
const mishap = fc.oneof(
  fc.constantFrom('{hang}', '{restart}', '\nResetting CPU ...\n{restart}', '\n', '.{3s}{again}'),
  fc.lorem({ maxCount: 5 }).map((words) => `${words}\n`),
);

const fault = fc.record({
  place: fc.constantFrom('startup', 'dhcp', 'tftpboot', 'bootm', 'kernel', 'reset', 'key', 'none'),
  /** How far the text gets, from 0 to 1. */
  share: fc.nat(99).map((percent) => percent / 100),
  mishap,
});

const line = fc.record({
  chunkBytes: fc.constantFrom(1, 2, 7, 64, Infinity),
  initially: fc.constantFrom('off', 'prompt', 'installed'),
  resetLinger: fc.constantFrom(0, 0.5, 5),
});

function inject(board: Profile, { place, share, mishap }): Profile {
  const brokenOff = (text: string) => {
    // The awaited text is the kernel's last word, and a broken kernel never gets there.
    const pieces = text.replace('login: {hang}', '').match(/\{[\w.]+\}|[^]/g);
    return pieces.slice(0, pieces.length * share).join('') + mishap;
  };
  if (place === 'none') return board;
  if (place === 'reset') return { ...board, resetDelay: share * 30 };
  if (place === 'key') return { ...board, stopKey: 'secret', menu: undefined };
  if (place in board.answers)
    return profile({ answers: { [place]: brokenOff(board.answers[place]) } }, board);
  // A start-up that restarts at once would never let the fake clock move.
  return { ...board, [place]: `{0.1s}${brokenOff(board[place])}` };
}

test('no fault gives a false pass, or a wait without bound', async () => {
  const vendor = fc.constantFrom(...Object.keys(VENDORS));
  const property = fc.asyncProperty(vendor, line, fault, async (name, line, fault) => {
    const { board, args = [] } = VENDORS[name];
    const goals = [
      '--uboot-init=dhcp',
      '--uboot-timeout=45',
      '--exiton=login:',
      '--exiton-timeout=20',
    ];
    const faulty = inject(profile({ ...board, ...line }), fault);
    const { status, started, stdout, stderr } = await simulate(faulty, {
      args: [...goals, ...args],
    });
    const story = `${stdout.slice(-1500)}\n${stderr}`;
    if (status === 0) expect(started.at(-1), story).toBe('k');
    else expect(stderr, story).toMatch(/^(novaboot: .*\n)+$/);
    // After a very late reset, --exiton-timeout may pass before the board shows that it restarted.
    const allowed = { none: [0], reset: [0, 4, 6], bootm: [5, 6], kernel: [5, 6] }[fault.place] ?? [
      0, 4,
    ];
    expect(allowed, story).toContain(status);
  });
  await fc.assert(property, { numRuns: RUNS });
});
