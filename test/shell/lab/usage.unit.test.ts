import { afterEach, expect, test, vi } from 'vitest';
import { readPeriod } from '../../../shell/commands/period.ts';
import { drawChart } from '../../../shell/lab/usage-chart.ts';
import { UsageTally } from '../../../shell/lab/usage.ts';

afterEach(() => void vi.unstubAllEnvs());

const at = (time: string) => Date.parse(time.includes('T') ? time : `2026-03-02T${time}Z`);
const entry = (time: string, action: string, more = {}) => {
  return { time: new Date(at(time)).toISOString(), user: 'ann', from: 'x', action, ...more };
};
const turn = (from: string, until: string, more = {}) => [
  entry(from, 'hold', { waited: 0, ...more }),
  entry(until, 'release', { held: (at(until) - at(from)) / 1000 }),
];

function sumUp(typed: object, boards: object[], { lab = [], now = '2027-01-01T00:00Z' } = {}) {
  const tally = new UsageTally(readPeriod(typed, at(now)), at(now));
  boards.forEach((board, n) => tally.addBoard({ name: `b${n}`, entries: [], ...board }));
  tally.addLab({ name: 'lab', entries: lab });
  const { usage, timeline } = tally.sumUp();
  return { ...usage, chart: drawChart(timeline) };
}

const TEN_TO_TWELVE = { since: '2026-03-02T10:00Z', until: '2026-03-02T12:00Z' };

test('only the part of a turn or a closure inside the period counts', () => {
  const first = [...turn('09:30', '10:30'), ...turn('11:45', '13:00', { waited: 600 })];
  const second = [entry('09:00', 'close'), entry('10:30', 'open'), entry('11:30', 'close')];
  expect(sumUp(TEN_TO_TWELVE, [{ entries: first }, { entries: second }])).toMatchObject({
    busyShare: 0.75 / 4,
    hoursClosed: 1,
    medianWaitSeconds: 600,
    users: [{ user: 'ann', turns: 1, hoursHeld: 0.75 }],
  });
});

test('a turn under way counts until now, and a killed one does not', () => {
  const entries = [entry('10:00', 'hold')];
  const boards = [{ entries, holder: 'ann' }, { entries }];
  expect(sumUp(TEN_TO_TWELVE, boards, { now: '11:00' })).toMatchObject({
    until: '2026-03-02T11:00:00.000Z',
    busyShare: 0.5,
    boards: [{ hoursHeld: 1 }, { hoursHeld: 0 }],
  });
});

test('a job waits once, and a pool of the same lab gives up once', () => {
  const leaving = entry('10:09', 'give-up', { detail: 'session', waited: 500 });
  const boards = [0, 1].map((jobIndex) => ({
    entries: [
      leaving,
      ...turn('10:10', '10:20', { waited: 300, jobIndex }),
      ...turn('11:00', '11:01'),
    ],
  }));
  const lab = ['10:08', '10:08', '12:30'].map((time) => entry(time, 'give-up', { waited: 60 }));
  expect(sumUp(TEN_TO_TWELVE, boards, { lab })).toMatchObject({
    gaveUp: 3,
    longestQueue: 4,
    medianWaitSeconds: 0,
    longestWaitSeconds: 500,
  });
});

test('without turns, every figure is a number or null', () => {
  expect(sumUp({}, [{}])).toMatchObject({ busyShare: 0, medianWaitSeconds: null, chart: '' });
  expect(sumUp({ since: '2099-01-01' }, [])).toMatchObject({ busyShare: 0, longestQueue: 0 });
});

test("the chart follows the server's clock through its changes", () => {
  vi.stubEnv('TZ', 'Europe/Prague');
  const spring = [{ entries: turn('2026-03-29T00:00Z', '2026-03-29T01:30Z') }];
  expect(sumUp({ since: '2026-03-28', until: '2026-03-29' }, spring).chart).toContain(`\
DAY             0     3     6     9     12    15    18    21      USED  GAVE UP
Sat 2026-03-28  . . . . . . . . . . . . . . . . . . . . . . . .     0%
Sun 2026-03-29  . ##  ++. . . . . . . . . . . . . . . . . . . .     7%
`);
  const autumn = [{ entries: turn('2026-10-25T00:00Z', '2026-10-25T01:00Z') }];
  const { chart, busyShare } = sumUp({ since: '2026-10-25', until: '2026-10-25' }, autumn);
  expect(chart).toContain('Sun 2026-10-25  . . ++. ');
  expect(busyShare).toBe(1 / 25);
  vi.stubEnv('TZ', 'Asia/Kolkata');
  const day = { since: '2026-03-02', until: '2026-03-02' };
  expect(sumUp(day, [{ entries: turn('00:30', '01:30') }]).chart).toContain('  . . . . . . ##. ');
});

test.each([
  ['1y', 'WEEK OF'],
  ['1970-01-01', 'MONTH'],
])('since %s, the chart has at most 80 columns and some 60 rows', (since, heading) => {
  const { chart } = sumUp({ since }, [{ entries: turn('10:00', '12:00') }]);
  expect(chart).toMatch(RegExp(`^${heading}[^]*--[^]*In use`));
  expect(chart).not.toMatch(/.{81}|[^\n -~]/);
  expect(chart.split('\n').length).toBeLessThan(68);
});

test('a period is read as people type it, or refused', () => {
  const now = at('12:00');
  expect(readPeriod({ since: '1w', until: '90m' }, now)).toEqual({
    since: at('2026-02-23T12:00Z'),
    until: at('10:30'),
  });
  expect(readPeriod({ since: '2026-03-02_10:00:00Z' }).since).toBe(at('10:00'));
  for (const since of ['7', '7x', '', '2026-02-30', '2026-13-01'])
    expect(() => readPeriod({ since })).toThrow('cannot read the date');
  expect(() => readPeriod({ since: '1d', until: '2d' })).toThrow('must be later');
});
