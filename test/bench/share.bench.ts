// How much of a busy board's time goes to booting, and what a run inside --hold costs.
import { test } from 'vitest';
import { useBenchLab } from './contenders.ts';
import { figure, median, report, succeeds } from './measure.ts';

const lab = useBenchLab({ hasOurSshdSettings: true });
const USERS = 6;
const TURNS_EACH = 4;

/** A new account's settings. The board notes each reset, loads the kernel, and takes 3 s to boot. */
const CONFIG = `uploads=private handover=reset queue=fair
console_cmd='rm -f line; mkfifo line; cat <>line'
reset_cmd='date +%s%3N >>resets; (cat tftproot/kernel-$NB_USER; sleep 3; echo booted >line) >/dev/null 2>&1 &'`;

const USER = `set -e; mkdir -p "$1"; cd "$1"; echo "load kernel-$1" >script
for turn in $(seq ${TURNS_EACH}); do
  head -c 8M /dev/urandom >"kernel-$1"
  novaboot script --ssh="$0" --exiton=booted --rsync-flags=--bwlimit=2500
done`;

test("share of the board's time", async () => {
  const board = await lab.addBoard(CONFIG);
  const users = Array.from({ length: USERS }, (_, user) => `u${user}`);
  for (const user of users) {
    await succeeds(lab.run(['sh', '-c', `ssh-keygen -q -t ed25519 -N '' -f ~/.ssh/${user}`]));
    await succeeds(board.run('admin', `add-key ${user}`, lab.publicKey(user)));
  }
  await Promise.all(
    users.map((user) => succeeds(lab.run(['sh', '-c', USER, board.as(user), user]))),
  );

  const history = JSON.parse((await board.run('admin', 'history --json')).stdout);
  const timesOf = (wanted) =>
    history.filter(({ action }) => action === wanted).map(({ time }) => Date.parse(time));
  const [[start], releases] = [timesOf('hold'), timesOf('release')];
  const resets = board.read('resets').trim().split('\n').map(Number);
  if (resets.length !== releases.length) throw new Error('a turn had more than one reset');
  const gaps = resets.slice(1).map((reset, turn) => reset - releases[turn]);
  report('From a release to the next reset', `${figure(median(gaps))} ms`);
  const shareOf = (first: number, end: number) => {
    const booting = resets
      .slice(first, end)
      .reduce((sum, reset, turn) => sum + releases[first + turn] - reset, 0);
    return (booting / (releases[end - 1] - (releases[first - 1] ?? start))).toFixed(2);
  };
  report(
    'Share between reset and release, of the turns that were waited for',
    shareOf(1, resets.length),
  );
  report('The same with the first turn, whose upload nothing hides', shareOf(0, resets.length));
  report(`The same for the first ${USERS} turns alone`, shareOf(0, USERS));
});

test('a run inside a hold', async () => {
  const board = await lab.addBoard(`console_cmd='stty sane; PS1="# " exec sh -i'`);
  const runs = `for run in $(seq 21); do
    start=$(date +%s%3N); novaboot --run=true || exit; echo $(($(date +%s%3N) - start))
  done`;
  const { stdout } = await succeeds(
    lab.run(['novaboot', '--ssh', board.as('alice'), `--hold=${runs}`]),
  );
  report('--run inside a hold', `${figure(median(stdout.trim().split('\n').map(Number)))} ms`);
});
