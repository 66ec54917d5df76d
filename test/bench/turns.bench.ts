// `turns` and `usage` over 100,000 turns, on a small lab and on a large one.
import { test } from 'vitest';
import { LabAccount } from '../lab/lab-account.ts';
import { useBenchLab } from './contenders.ts';
import { figure, median, milliseconds, report } from './measure.ts';

const TURNS = 100_000;
const USERS = ['alice', ...Array.from({ length: 99 }, (_, n) => `student${n}`)];
const server = useBenchLab();

function historyOf(turns: number, boardNumber: number) {
  const start = Date.parse('2026-01-01') + boardNumber * 1000;
  const lines = Array.from({ length: turns }, (_, n) => {
    const who = { user: USERS[n % USERS.length], from: '192.0.2.12' };
    const at = (seconds: number) => new Date(start + (n * 60 + seconds) * 1000);
    return [
      { time: at(0), ...who, action: 'hold', detail: 'session', waited: 12.3 },
      { time: at(48), ...who, action: 'release', held: 48.1, status: 0 },
    ];
  });
  return lines.flatMap((pair) => pair.map((entry) => `${JSON.stringify(entry)}\n`)).join('');
}

test.each([4, 50])('turns and usage: 100,000 on %i boards', async (boards) => {
  const lab = await LabAccount.create(server);
  for (let n = 0; n < boards; n++) {
    const board = await lab.addBoard('console_cmd=cat');
    await board.sh('mkdir -p .local/state/novaboot');
    await board.write('.local/state/novaboot/history.jsonl', historyOf(TURNS / boards, n));
  }
  const asked: [user: string, command: string, lines?: number][] = [
    ['admin', 'help'],
    ['admin', 'turns', TURNS + 1],
    ['admin', 'turns --json', 1],
    ['admin', 'usage'],
    ['admin', 'usage --since=2y --json', 1],
    ['alice', 'turns', TURNS / USERS.length + 1],
  ];
  for (const [user, command, lines] of asked) {
    const list = async () => {
      const script = 'ssh "$1" "$2" >listed; wc -l <listed';
      const count = await server.box.sh(script, [lab.as(user), command], { user: 'student' });
      if (lines && Number(count) !== lines) throw new Error(`${command} printed ${count} lines`);
    };
    const times = [];
    while (times.length < 5) times.push(await milliseconds(list));
    const result = `${figure(median(times))} ms, and ${figure(times[0])} ms at first`;
    report(`${user}'s ${command}, 100,000 turns on ${boards} boards`, result);
  }
});
