// Systems that take their time.
import { expect, test } from 'vitest';
import { faultyBoard } from '../../lab/faulty-board.ts';
import { project } from '../../lab/project.ts';

test('a cleared log is read to its end, though it fills the pipe to a slow sed', async () => {
  const board = await faultyBoard({
    sed: '#!/bin/sh\ncase $2 in "/^ /d"*) sleep 1.5; esac\nexec /bin/sed "$@"\n',
  });
  const { status, stderr } = await board.boot(
    '--run=yes "6,1,1,-;chatter" | head -n 30000 >>kmsg; order warn quietly; dmesg -c',
  );
  expect([status, stderr]).toEqual([5, expect.stringMatching(/not healthy: WARNING: CPU/)]);
});

test('the keys that look for a shell are not shown, though a starting system echoes them', async () => {
  const system = 'read _; read _; echo started; PS1="$ " exec dash -i';
  const words = ['/dev/null', `--remote-cmd=${system}`, '--run=echo ran', '--no-strict'];
  const { status, stdout, stderr } = await project().novaboot(words);
  expect([status, stdout], stderr).toEqual([0, 'ran\n']);
  expect(stderr).not.toMatch(/^#\r*\n#\r*$/m);
});
