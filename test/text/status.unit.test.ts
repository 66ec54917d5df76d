import fc from 'fast-check';
import { afterAll, expect, test, vi } from 'vitest';
import { formatCsv } from '../../text/csv.ts';
import { formatStatus } from '../../text/status.ts';
import { seed } from '../lab/seed.ts';

vi.stubEnv('TZ', 'UTC');
vi.setSystemTime('2031-06-30T10:00Z');
afterAll(() => void vi.useRealTimers());

const at = (time: string) => `2031-06-30T${time}Z`;
const run = (user: string, time: string, more = {}) => ({
  user,
  since: at(time),
  from: '-',
  ...more,
});

test('a lab has its totals, its boards, and each waiter and job once', () => {
  const job = [run('ci', '09:58', { job: 1, tags: ['camera'] }), run('ci', '09:58:01', { job: 1 })];
  const bob = run('bob', '09:59:30', {
    from: '192.0.2.7',
    expectedWait: 250,
    label: 'lab3/app.elf',
  });
  const holder = run('alice', '09:47:50', { until: at('10:07:50'), label: 'v2' });
  const reservation = { owner: '@exam', from: at('09:00'), until: at('11:00') };
  const boards = [
    { name: 'a', holder, queue: [job[0], run('eve', '09:59'), bob], power: 'on', tags: ['camera'] },
    { name: 'b', keptFor: 'ci', queue: [job[0], bob], power: 'unknown' },
    { name: 'c', closed: 'new SD card', reservation },
    { name: 'd', reservation },
  ];
  expect(formatStatus([{ boards, queue: [...job, bob] }])).toBe(`\
4 boards: 1 busy, 0 free, 1 kept, 1 reserved, 1 closed; 3 waiting

BOARD  HOLDER      HELD    LEFT   POWER  LABEL
a      alice       12m10s  7m50s  on     v2
b      (kept)      -       -      -
c      (closed)    -       -      -
d      (reserved)  -       -      -

Kept:      b: for a job of ci
Closed:    c: new SD card
Reserved:  c, d: for @exam until 2031-06-30_11:00:00
Tags:      a: camera

QUEUE  USER  WAITED  EXPECTED     FOR              NOTE
1      ci    2m00s   -            2 boards,camera
2      eve   1m00s   -            a
3      bob   30s     about 4 min  -                from 192.0.2.7: lab3/app.elf
`);
});

test("a lab's waiter is listed once for its boards' own accounts too", () => {
  const account = (name: string) => ({
    boards: [{ name, queue: [run('bob', '09:00')] }],
    queue: [],
  });
  expect(formatStatus([account('a'), account('b')]).match(/bob/g)).toHaveLength(1);
});

test('what cannot be known is not shown', () => {
  expect(formatStatus([{ boards: [{ name: 'a', power: 'unknown' }], queue: [] }])).toBe(
    '1 board: 0 busy, 1 free; 0 waiting\n\nBOARD  HOLDER\na      (free)\n',
  );
});

test('fifty boards keep whole addresses and labels within 80 columns', () => {
  const boards = Array.from({ length: 50 }, (_, n) => ({
    name: `raspberry${n}`,
    tags: ['rpi4', `shelf${n % 2}`],
    holder: run(`firstname.lastname${n}@student.university.example`, '09:00', {
      label: `submissions/firstname.lastname${n}/app.elf`,
      until: at('10:30'),
    }),
  }));
  const text = formatStatus([{ boards, queue: [] }]);
  expect(text).not.toMatch(/.{81}/);
  for (const { holder } of boards)
    expect(text).toMatch(RegExp(`${holder.user}.*\n +${holder.label}`));
});

test('no text makes a line too long, or reaches the terminal as it is', () => {
  const text = fc.string({
    unit: fc.constantFrom(...'ab 漢\n\x1b\u202e'),
    maxLength: 200,
    size: 'max',
  });
  const property = fc.property(text, text, text, (name, user, label) => {
    const one = run(user, '09:00', { label, tags: [label] });
    const board = { name, holder: one, closed: label, tags: [user] };
    const shown = formatStatus([{ boards: [board, { name: 'b' }], queue: [one] }]);
    expect(shown.replaceAll('漢', 'XX')).not.toMatch(/.{81}|[^\n -~]/);
  });
  fc.assert(property, { seed, numRuns: 100 });
});

test('in CSV, a text stays a text', () => {
  expect(formatCsv([['=1+1', ' @x', 'a,"b"\n', -1, null]])).toBe(`'=1+1,' @x,"a,""b""\\x0a",-1,\n`);
});
