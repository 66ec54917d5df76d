// One command from the library, the pytest plugin and labgrid, in turn on the same board.
import { test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { built, run } from '../lab/program.ts';
import { serialBoard } from '../lab/serial-board.ts';
import { compare, mapValues, median, succeeds } from './measure.ts';

const PYTHON = ['/usr/bin/python3', `${import.meta.dirname}/commands/from_python.py`];
const CONTENDERS = {
  novaboot: [process.execPath, `${import.meta.dirname}/commands/library.js`],
  pytest: [...PYTHON, built('novaboot')],
  labgrid: [...PYTHON, 'labgrid'],
};

test.each([
  ['a pty', undefined],
  ['115,200 baud', 115_200],
])("run('true'), %s", async (line, baud) => {
  const board = await serialBoard(['dash', '-i'], { baud });
  const env = { PYTHONPATH: `${packageRoot}/python` };
  const contenders = mapValues(CONTENDERS, (command) => async () => {
    const { stdout } = await succeeds(run([...command, board.path('tty')], { env }));
    return median(stdout.trim().split('\n').map(Number));
  });
  await compare(`run('true'), ${line}`, 'ms', 3, contenders);
});
