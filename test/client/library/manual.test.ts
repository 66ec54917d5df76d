// The manual's suites as written, from the packed npm package and an installed wheel, on a lab of
// two boards with real U-Boot and Linux.
import { expect, test } from 'vitest';
import { LabAccount } from '../../lab/lab-account.ts';
import { useLab } from '../../lab/lab.ts';
import { installPackage, installWheel } from '../../lab/packages.ts';
import { recipe } from '../../lab/recipes.ts';
import { addUbootBoard, installLinux } from '../../lab/uboot-board.ts';

const lab = useLab();
const CRASH = `
def test_crash(board):
    board.run("echo c >/proc/sysrq-trigger")
`;

const BOOTLOADER = `
import pytest
from pytest_novaboot import BoardTimeout, CommandFailed

def test_same_prompt(uboot):
    assert uboot.run(["printenv", "bootdelay"], text=False).stdout == b"bootdelay=7\\n"
    for command in ("nonsense", "if true; fi", "tftpboot \${kernel_addr_r} missing"):
        with pytest.raises(CommandFailed):
            uboot.run(command)
        uboot.run("true")
    words = ["it's", "a\\\\b", "$x", 'a  "b";']
    assert uboot.run(["echo", *words]).stdout == " ".join(words) + "\\n"
    with pytest.raises(BoardTimeout):
        uboot.run("sleep 600", timeout=1)
    uboot.run("setenv kernel_addr_r 0; setenv ramdisk_addr_r 0")

def test_linux_again(board):
    board.run("true")
`;

test('the suites in node:test and pytest, with a reboot, a crash and two boards', async () => {
  const cwd = await installLinux(lab, 'armhf');
  const account = await LabAccount.create(lab);
  for (const tags of ['', 'tags=arm\n'])
    await account.join(await addUbootBoard(lab, 'armhf', tags));
  await Promise.all([installPackage(lab, cwd), installWheel(lab)]);
  const block = (page: string, words: string) => recipe(words, account.as('alice'), page);
  const sh = (script: string) => lab.run(['sh', '-c', script], { cwd });
  await lab.write(`${cwd}/linux`, 'load vmlinuz console=ttyAMA0 quiet\nload initrd.gz\n');
  await lab.write(`${cwd}/board.test.mjs`, block('library.md', 'node:test'));
  await lab.write(`${cwd}/two.mjs`, block('library.md', 'openBoards'));
  await lab.write(`${cwd}/test_board.py`, CRASH + block('pytest.md', 'BoardTimeout'));
  await lab.write(`${cwd}/test_prompt.py`, block('pytest.md', 'test_environment') + BOOTLOADER);
  await lab.write(`${cwd}/test_two.py`, block('pytest.md', 'two_boards'));

  const suite = await sh(block('library.md', 'node --test'));
  expect(suite.stdout, suite.output).toMatch(/pass 3\n.*fail 0/);

  const pytest = await sh(block('pytest.md', 'pytest --novaboot'));
  expect(pytest.stdout).toMatch(/test_board.py F\.\. .*test_two.py \. .*1 failed, 6 passed/s);
  expect(pytest.stdout).toMatch(/the system went down.*Console of board\d@alice.*Kernel panic/s);

  const two = await sh('node two.mjs');
  expect(two).toMatchObject({ status: 0, stdout: 'board2@alice board1@alice\n', stderr: '' });
}, 900_000);
