// Verdicts that depend on time, on a simulated board with a fake clock.
import { expect, test } from 'vitest';
import { simulate } from '../../lab/uboot/simulate.ts';

const PANIC = '--failon=Kernel panic';

test.each([
  [
    '{2s}Kernel panic - not syncing\n',
    5,
    'novaboot: --failon matched: Kernel panic - not syncing\n',
    5,
    8,
  ],
  ['{2s}all is well\n', 0, '', 9, 12],
])(
  '--failon watches %j for all of --exiton-timeout',
  async (kernel, status, stderr, least, most) => {
    const result = await simulate({ kernel }, { args: [PANIC, '--exiton-timeout=8'] });
    expect(result).toMatchObject({ status, stderr });
    expect(result.seconds).toSatisfy((seconds) => seconds > least && seconds < most);
  },
);

test('--failon with nothing to keep us on the console is refused', async () => {
  expect(await simulate({}, { args: [PANIC] })).toMatchObject({
    stderr: expect.stringMatching(/nothing would be watched.*--exiton-timeout/),
    status: 2,
  });
});

test('the trace of a panic is shown, for a bounded time', async () => {
  const kernel = 'Kernel panic{0.1s} - oops\n{0.5s}Call trace:\n' + '{0.5s} more\n'.repeat(100);
  const { stdout, stderr, seconds } = await simulate(
    { kernel },
    { args: [PANIC, '--exiton=more'] },
  );
  expect(stdout).toContain('Call trace:\r\n more');
  expect(stderr).toBe('novaboot: --failon matched: Kernel panic - oops\n');
  expect(seconds).toBeLessThan(8);
});

test.each([1, Infinity])(
  'a failure that holds the awaited text wins, in chunks of %d',
  async (chunkBytes) => {
    const args = ['--exiton=Tests done', '--failon-re=Tests done: [1-9]'];
    const status = async (kernel) => (await simulate({ kernel, chunkBytes }, { args })).status;
    expect(await status('Tests done: 2 failed\n')).toBe(5);
    expect(await status('Tests done: 0 failed\n')).toBe(0);
    expect(await status('Tests done')).toBe(0);
  },
);

test('--silence-timeout ends a hung run, and not a slow one', async () => {
  const args = ['--exiton=login:', '--silence-timeout=5'];
  expect((await simulate({ kernel: `${'.{4s}'.repeat(5)}login:` }, { args })).status).toBe(0);
  expect(await simulate({ kernel: '.{6s}login:' }, { args })).toMatchObject({
    stderr: 'novaboot: the board has printed nothing for 5 s\n',
    status: 6,
  });
});
