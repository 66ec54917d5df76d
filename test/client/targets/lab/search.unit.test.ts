// The order in which a pool's boards are asked, when their servers answer late.
import { expect, onTestFinished, test, vi } from 'vitest';
import { Search } from '../../../../client/targets/lab/pool/search.ts';

const failure = new Error('Connection refused');
const sleep = (seconds: number) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

vi.mock('../../../../client/targets/lab/pool/survey.ts', () => ({
  visit: async (logins, name) => ({ name, ...(await logins.connect(name)) }),
  isBusy: () => false,
}));

test.each([
  ['both are slow', { first: 8, second: 7 }, [], 'first'],
  ['the first stays silent after the second has answered', { first: 8, second: 1 }, [], 'second'],
  ['the second has yet to ask for a passphrase', { first: 8, second: 1 }, ['second'], 'second'],
])('of two free boards, if %s', async (_, seconds, asking: string[], taken) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { found } = new Search({
    io: { say: () => {} },
    names: ['refusing', 'first', 'second'],
    tags: [],
    logins: {
      mayAsk: async (name) => asking.includes(name),
      connect: (name) =>
        sleep(seconds[name] ?? 0).then(() =>
          name === 'refusing' ? { failure } : { link: { name } },
        ),
    },
    askForTurn: async (link) => ({ link, granted: Promise.resolve(), queued: sleep(60) }),
  } as never);
  await vi.advanceTimersByTimeAsync(10_000);
  expect((await found).link.name).toBe(taken);
});
