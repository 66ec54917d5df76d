// Programs that a cross compiler has built, on real U-Boot behind a real sshd.
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { buildProgram, wrapProgram, ubootForPrograms } from '../../../lab/bare-program.ts';
import { FIRST_BOOT_MS } from '../../../lab/container.ts';
import { type Board, useLab, withoutTurnLine } from '../../../lab/lab.ts';
import { installRelease } from '../../../lab/releases.ts';
import { addProgramBoard } from '../../../lab/uboot-board.ts';

const lab = useLab();
beforeAll(() => void ubootForPrograms(), FIRST_BOOT_MS);

const SLOW = 300_000;

async function setUp(moreConfig = '', hasNetwork = true) {
  const board = await addProgramBoard(lab, moreConfig, '', hasNetwork);
  const cwd = `/tmp/${board.name}`;
  const boot = async (name: string, content: Buffer | string, ...args: string[]) => {
    await lab.write(`${cwd}/${name}`, content);
    const result = await lab.run(['novaboot', name, '--ssh', board.as('alice'), ...args], { cwd });
    const { status, stdout, stderr } = result;
    return { status, stdout, stderr: withoutTurnLine(stderr) };
  };
  return { board, boot };
}

function asVersion1(board: Board, ...args: string[]) {
  const { client } = installRelease(3, lab.box);
  return lab.run([client, '/dev/null', '--ssh', board.as('alice'), ...args]);
}

const failure = (status: number, words: string) => ({
  status,
  stderr: expect.stringContaining(words),
});
const awaiting = (...texts: string[]) => texts.map((text) => `--exiton=${text}`);

test(
  'an ELF program is judged by its own text alone',
  async () => {
    const { boot } = await setUp('base_args=console=ttyAMA0 base_initrd=missing');
    // It is linked to where U-Boot would load its file.
    const passing = buildProgram({ address: 0x40400000, printsArguments: true, then: 'repeats' });
    const args = ['-a', "one;reset it's", "--exiton=<one;reset><it's>PASSED"];
    expect(await boot('app.elf', passing, ...args)).toMatchObject({ status: 0, stderr: '' });

    // The last one is still printing.
    const others = awaiting('PASSED', 'pplication', 'rc = ', 'U-Boot', 'instruction');
    const returning = buildProgram({ prints: '=> no', then: -3 });
    expect(await boot('PASSED.elf', returning, '-a', 'PASSED', ...others)).toMatchObject(
      failure(5, 'PASSED.elf has returned to U-Boot with code -3 before "PASSED"'),
    );
    const watched = ['--no-reset', '--failon=FAILED', '--exiton-timeout=900'];
    expect(await boot('app.elf', buildProgram(), ...watched)).toMatchObject({ status: 0 });

    const forRiscv = Buffer.from(returning).fill(243, 18, 19);
    for (const [content, status, words] of [
      [forRiscv, 2, "is for 32-bit RISC-V, but the board's U-Boot is for 32-bit ARM"],
      [buildProgram({ address: 0x5ff00000 }), 2, 'would overwrite U-Boot'],
      [buildProgram({ address: 0x70000000 }), 5, "the board's RAM is 0x40000000 to 0x60000000"],
    ] as const) {
      const result = await boot('app.elf', content, '--no-reset', ...others);
      expect(result).toMatchObject(failure(status, words));
    }

    const crashed = await boot(
      'app.elf',
      buildProgram({ prints: 'a', then: 'crashes' }),
      ...others,
    );
    expect(crashed).toMatchObject(failure(5, 'has crashed (undefined instruction, pc 0x41000'));
    expect(crashed.stderr.split('\n')).toHaveLength(2);
  },
  SLOW,
);

test(
  "a board that is set up for Linux and for raw binaries starts other systems' images",
  async () => {
    const more = '--load-address=0x41000000\n--uboot-cmd=bootz $kernel_addr';
    const { board, boot } = await setUp(`target_config="$target_config\n"'${more}'`);
    expect((await board.run('alice', 'get-config')).stdout).not.toContain('load-address');
    const code = buildProgram({ format: 'raw', prints: 'hello\r\n' });
    const passed = { status: 0, stderr: '' };
    expect(await boot('app', code, '--exiton=hello')).toMatchObject(passed);
    // The rest of it is still in RAM after the reset.
    expect(await boot('cut', code.subarray(0, 30), '--exiton=hello')).toMatchObject(
      failure(5, 'cut has crashed'),
    );
    expect(await boot('s', 'uboot echo a script', '--no-reset')).toMatchObject(passed);
    expect(await boot('app.elf', buildProgram(), '--no-reset', '--exiton=PASSED')).toMatchObject(
      passed,
    );

    expect(await asVersion1(board, '--no-reset')).toMatchObject({ status: 0 });

    const others = awaiting('PASSED', 'OK', '=>');
    const standalone = wrapProgram(code, '-O u-boot -T standalone -C none');
    const returned = await boot('uImage', standalone, '--no-reset', ...others);
    expect(returned).toMatchObject(failure(5, 'uImage has returned to U-Boot before'));
    expect(returned.stdout).toContain('hello');

    const vxworks = wrapProgram(code, '-O vxworks -T kernel -C none');
    expect(await boot('uVxWorks', vxworks, '--no-reset', '--exiton=hello')).toMatchObject(passed);

    const rtems = wrapProgram(gzipSync(code), '-f auto -O rtems -T kernel -C gzip');
    const reset = await boot('rtems.itb', rtems, ...others);
    expect(reset).toMatchObject(failure(5, 'has returned to U-Boot'));
    expect(reset.stdout).toMatch(/Transferring control to RTEMS.*\s+hello/);
  },
  SLOW,
);

test(
  'a board with no network gets its files by YMODEM, through picocom',
  async () => {
    const { board, boot } = await setUp(
      `target_config='--uboot\n--loader=ymodem'
      through_picocom() {
        socat PTY,link=tty,rawer UNIX-CONNECT:serial,retry=200,interval=0.05 &
        until [ -e tty ]; do sleep 0.02; done
        picocom --quiet --no-escape --nolock tty
      }
      console_cmd=through_picocom`,
      false,
    );
    expect((await board.run('alice', 'get-config')).stdout).toContain('too old');
    expect((await asVersion1(board)).stderr).toContain('too old for this server');
    const program = buildProgram({ padding: 5000 });
    const result = await boot('app.elf', program, '--exiton=PASSED', '--log=log', '--reboot');
    expect(result).toMatchObject({ status: 0 });
    expect(result.stderr.match(/Total Size/g)).toHaveLength(2);
    expect(board.uploaded('alice', 'app.elf')).toBe('');
    const log = async () => (await board.run('alice', 'log --raw')).stdout;
    await expect.poll(log).toContain('PASSED');
    for (const shown of [result.stderr, lab.read(`/tmp/${board.name}/log`), await log()])
      expect(shown).toMatch(/=> loady .*\r\n## Ready for binary.*\r\n## Total Size/);
  },
  SLOW,
);
