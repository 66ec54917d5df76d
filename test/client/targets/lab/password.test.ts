// U-Boot's password on a lab. The board is an sh script that echoes it, as some vendors' builds do.
import { beforeAll, expect, test } from 'vitest';
import { useLab } from '../../../lab/lab.ts';

const lab = useLab();
const PASSWORD = 'Xyzzy-plugh';
const BOARD = `
stty sane -isig; rm -f reset; mkfifo reset; echo ready; read -r _ <reset
printf 'U-Boot 2023.01\\nEnter password: '
read -r typed; ps -eww -o args >processes
[ "$typed" = "$(cat password)" ] || exit 1
while printf '\\n=> ' && read -r line; do case $line in *version) echo unlocked ;; esac; done`;
const BOOT = 'novaboot script --debug --log=log --junit=junit.xml --exiton=unlocked';

async function addBoard(options: string) {
  const board = await lab.addBoard(`
handover=keep console_cmd='sh board' reset_cmd='echo >reset' default_cmd='run_novaboot script --exiton=unlocked'
target_config='--remote-expect=ready\n--uboot\n${options}'`);
  await board.sh('echo "$1" >board; echo "$2" >password; echo "uboot version" >script', [
    BOARD,
    PASSWORD,
  ]);
  return board;
}

beforeAll(() => lab.write('/home/student/script', 'uboot version\n'));

test.each([
  ['target_config', `--uboot-password=${PASSWORD}`, `${BOOT} --ssh=$BOARD`, ''],
  ["the user's environment", '', `${BOOT} --ssh=$BOARD`, PASSWORD],
  ['inside a hold', '', `novaboot --ssh=$BOARD --hold='${BOOT}'`, PASSWORD],
  ['target_config, for default_cmd', `--uboot-password\n${PASSWORD}`, 'ssh -tt $BOARD', ''],
])('a password from %s is in no log and no process list', async (_, options, command, given) => {
  const board = await addBoard(options);
  const env = { BOARD: board.as('alice'), NOVABOOT_UBOOT_PASSWORD: given };
  const { output, status } = await lab.start(['sh', '-c', command], { env }).exited;
  expect(status, output).toBe(0);
  await board.expectNoProcessLeft();
  const serverLog = board.read('.local/state/novaboot/logs/alice.log');
  expect(serverLog).toContain('Enter password: [hidden]');
  const clientLogs = ['log', 'junit.xml'].map((name) => lab.read(`/home/student/${name}`));
  const processes = board.read('processes');
  expect([output, serverLog, processes, ...clientLogs].join()).not.toMatch(/yzzy|plugh/);
});
