// U-Boot's own behaviour, on 32-bit ARM and on arm64.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { setenvCommands } from '../../../../client/bootloader/uboot/quoting.ts';
import { useLab, withoutTurnLine } from '../../../lab/lab.ts';
import { addUbootBoard, installLinux } from '../../../lab/uboot-board.ts';

const lab = useLab();
const SLOW = 300_000;

async function setUp(architecture, moreConfig = '') {
  const board = await addUbootBoard(lab, architecture, moreConfig);
  const cwd = `/tmp/${board.name}`;
  await lab.write(`${cwd}/junk`, 'no kernel at all'.repeat(64));
  let isUp = false;
  /** Only the first run resets. The others find the board at its prompt, and silent. */
  const boot = async (script: string, ...args: string[]) => {
    await lab.write(`${cwd}/s`, script);
    const reset = isUp ? ['--no-reset'] : [];
    isUp = true;
    return lab.run(['novaboot', 's', '--ssh', board.as('alice'), ...reset, ...args], { cwd });
  };
  return { cwd, boot };
}

describe.each(['armhf', 'arm64'] as const)('on %s', (architecture) => {
  test(
    'a failed load or boot names its cause',
    async () => {
      const { cwd, boot } = await setUp(architecture);
      const failure = async (status, message, script, ...args) => {
        const result = await boot(script, '--exiton=never', ...args);
        const stderr = withoutTurnLine(result.stderr);
        expect(stderr).toMatch(message);
        expect([stderr.split('\n').length, result.status]).toEqual([2, status]);
      };
      await failure(
        4,
        /cannot load \/else\/junk: TFTP error: 'File not found'/,
        'load junk',
        '--prefix=/else/',
      );
      await failure(5, /refused to boot: Wrong Image Format for bootm/, 'load junk');
      const raw = architecture === 'armhf' ? 'bootz' : 'booti';
      await failure(
        5,
        /refused to boot: .*Bad .*magic/,
        `UBOOT_CMD=${raw} $kernel_addr\nload junk`,
      );

      await lab.box.sh(
        `mkimage -A ${architecture.replace('hf', '')} -T kernel -C none -d junk uImage; cp uImage damaged
         printf X | dd of=damaged bs=1 seek=100 conv=notrunc; mkdir other; echo short >other/junk`,
        [],
        { user: 'student', cwd },
      );
      await failure(5, /refused to boot: .*Bad Data CRC/, 'load damaged');
      await failure(
        5,
        /refused to boot: Wrong Ramdisk Image Format/,
        'UBOOT_CMD=bootm $kernel_addr $ramdisk_addr\nload uImage\nload junk',
      );
      await failure(
        4,
        /it got 6 bytes, but the file has 1024/,
        'load junk\ncopy other/junk',
        '--prefix=/other/',
      );
      await failure(
        5,
        /bootm returned to the U-Boot prompt/,
        'UBOOT_CMD=bootm loados\nload /dev/null',
      );
      await failure(5, /did not run "echo 'a"; it waits for a closing quote/, "uboot echo 'a");
      await failure(
        4,
        /cannot load \/junk: \*\*\* ERROR: `ipaddr' not set/,
        'uboot setenv ipaddr\nload junk',
      );
    },
    SLOW,
  );

  test(
    'any value reaches a variable unchanged, in lines that the smallest U-Boot takes',
    async () => {
      const { cwd, boot } = await setUp(architecture);
      const atom = fc.constantFrom(
        ...`ab =;&|#"'\\<>(){}*?\`ä`,
        '  ',
        '$ ',
        '$0',
        '${baudrate}',
        'x'.repeat(60),
      );
      const values = fc
        .sample(fc.array(atom, { minLength: 1, maxLength: 70, size: 'max' }), 12)
        .map((atoms) => atoms.join(''));
      values.push('a b '.repeat(12), `a;b ${'c=d '.repeat(120)}\${baudrate}`);
      const commands = values.map((value) => setenvCommands('v', value));
      const script = commands.map((lines, index) => [
        ...lines.map((_, line) => `uboot < cat ${index}.${line}`),
        `uboot printenv v > ${index}.out`,
      ]);
      for (const [index, lines] of commands.entries()) {
        for (const [line, command] of lines.entries())
          await lab.write(`${cwd}/${index}.${line}`, command);
      }
      expect(await boot(script.flat().join('\n'))).toMatchObject({ stderr: '', status: 0 });
      for (const [index, value] of values.entries()) {
        expect(lab.read(`${cwd}/${index}.out`)).toBe(
          `v=${value.replaceAll('${baudrate}', '115200')}\n`,
        );
      }
    },
    SLOW,
  );

  test(
    'nothing is lost or repeated around a slow reset and a silent prompt',
    async () => {
      // The reset returns only when the board, stopped by the client, shows its prompt.
      const slowReset = `reset_cmd='press_reset; until grep -qs "=> " .local/state/novaboot/logs/*; do sleep 0.1; done' handover=keep`;
      const { cwd, boot } = await setUp(architecture, slowReset);
      const first = await boot('uboot setenv count x\nuboot setenv count ${count}x');
      expect(first.stdout).not.toContain('Scanning');
      await boot('uboot printenv count > count\nuboot crc32 ${kernel_addr_r} 10 > crc');
      expect(lab.read(`${cwd}/count`)).toBe('count=xx\n');
      expect(lab.read(`${cwd}/crc`)).toMatch(/==> [\da-f]{8}\n$/);
    },
    SLOW,
  );
});

test(
  '--failon catches a panic, and --exiton does not match the echo of bootargs',
  async () => {
    const images = await installLinux(lab, 'armhf');
    const { boot } = await setUp('armhf');
    const script = `BUILDDIR=${images}\nload vmlinuz console=ttyAMA0 quiet note=success\n`;
    const { stderr, status } = await boot(script, '--exiton=note=success', '--failon=Kernel panic');
    expect(withoutTurnLine(stderr)).toMatch(/^novaboot: --failon matched: .*Kernel panic/);
    expect(status).toBe(5);
  },
  SLOW,
);
