// One lab for a test file: a has the tags rpi4 and camera, b has rpi4, and c has none.
import { beforeAll, beforeEach, expect } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { type Board, useLab } from '../../lab/lab.ts';
import type { Program } from '../../lab/program.ts';

export const configWith = (tags: string) => `
tags='${tags}' handover=keep
console_cmd='echo "$NB_USER is on $USER"; read -r line'
default_cmd='echo "default of $USER in $PWD"; stty size; read -r line; exit 3'
reset_cmd='echo "$NB_USER resets $USER"'
target_config="--prefix=/$USER/"
`;

const TAGS = { a: 'rpi4 camera', b: 'rpi4', c: '' };

const RESTORE = `for board; do
  cat "/home/$board/pristine" >"/home/$board/.novaboot-shell"
  rm -rf "/home/$board/.local" "/var/lib/novaboot/boards/$board/"*
  chmod 2770 "/var/lib/novaboot/boards/$board"
done`;

/** Each test starts from boards that are free, open and as they were made. */
export function useThreeBoards() {
  const server = useLab();
  const rig = { server } as {
    server: typeof server;
    lab: LabAccount;
    a: Board;
    b: Board;
    c: Board;
  };
  beforeAll(async () => {
    rig.lab = await LabAccount.create(server, 'lab');
    await rig.lab.write('.novaboot-shell', 'queue=fifo');
    for (const [name, tags] of Object.entries(TAGS)) {
      rig[name] = await rig.lab.addBoard(configWith(tags), { name });
      await rig[name].sh('cp .novaboot-shell pristine');
    }
  });
  beforeEach(async () => {
    await expect.poll(() => server.box.sh('pgrep -l -G novaboot || true')).toBe('');
    await server.box.sh(RESTORE, Object.keys(TAGS));
  });
  return rig;
}

/** Resolves to the board on which this console has opened. */
export async function boardOf(console: Program) {
  await console.sees(/ is on \w+\s/);
  return / is on (\w+)/.exec(console.stdout)[1];
}

export async function leave(console: Program) {
  console.type('\n');
  expect(await console.exited).toMatchObject({ status: 0 });
}

export const placesOf = (waiter: Program) => waiter.stdout.match(/(?<=queue: )\d+/g).map(Number);
