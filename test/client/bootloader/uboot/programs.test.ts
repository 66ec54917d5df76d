// Programs that a cross compiler has built, on real U-Boot behind a real sshd.
import { expect, test } from 'vitest';
import { buildProgram } from '../../../lab/bare-program.ts';
import { useLab, withoutTurnLine } from '../../../lab/lab.ts';
import { addProgramBoard } from '../../../lab/uboot-board.ts';

const lab = useLab();
const SLOW = 300_000;

async function setUp(moreConfig = '') {
  const board = await addProgramBoard(lab, moreConfig);
  const cwd = `/tmp/${board.name}`;
  const boot = async (name: string, content: Buffer | undefined, ...args: string[]) => {
    if (content) await lab.write(`${cwd}/${name}`, content);
    const result = await lab.run(['novaboot', name, '--ssh', board.as('alice'), ...args], { cwd });
    return { ...result, stderr: withoutTurnLine(result.stderr) };
  };
  return { board, cwd, boot };
}

const failure = (status: number, words: string) => ({
  status,
  stderr: expect.stringContaining(words),
});

test(
  'an ELF program is judged by its own text alone',
  async () => {
    const { boot } = await setUp('base_args=console=ttyAMA0 base_initrd=missing');
    // It is linked to where U-Boot would load its file.
    const passing = buildProgram({ address: 0x40400000, printsArguments: true, then: 'repeats' });
    expect(
      await boot('app.elf', passing, '-a', "one;reset it's", "--exiton=<one;reset><it's>PASSED"),
    ).toMatchObject({ status: 0, stderr: '' });

    const others = ['PASSED', 'pplication', 'rc = ', '=>', 'U-Boot'].map(
      (text) => `--exiton=${text}`,
    );
    const returning = buildProgram({ prints: '=> no', then: -3 });
    const returned = await boot('PASSED.elf', returning, '-a', 'PASSED', ...others.toSpliced(3, 1));
    expect(returned).toMatchObject(
      failure(5, 'PASSED.elf has returned to U-Boot with code -3 before "PASSED"'),
    );

    const crashing = buildProgram({ prints: 'so far', then: 'crashes' });
    const crashed = await boot('app.elf', crashing, ...others, '--exiton=instruction');
    expect(crashed).toMatchObject(
      failure(5, 'app.elf has crashed (undefined instruction, pc 0x41000'),
    );
    expect(crashed.stderr.split('\n')).toHaveLength(2);
  },
  SLOW,
);
