import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { quoteArguments, quoteWord } from '../../../../client/build/bootloaders/grub2.ts';
import { splitShellWords } from '../../../../client/runtime/shell-words.ts';
import {
  EARLY_CONSOLE,
  initrdSize,
  multibootReport,
  PC,
  pcProject,
  pxeBoot,
} from '../../../lab/pc.ts';
import { scratchFolder, start } from '../../../lab/program.ts';

async function bootGrub(files: Record<string, string | Buffer>, args: string[]) {
  const build = pcProject(files);
  const preamble = '--grub-preamble=set timeout=0; set mine=42';
  const client = await build.run([...args, '--grub2', preamble]);
  expect(client.status, client.stderr).toBe(0);
  execFileSync('grub-mknetdir', ['-d', '/usr/lib/grub/i386-pc', `--net-directory=${build.folder}`]);
  return pxeBoot(build.folder, 'boot/grub/i386-pc/core.0');
}

test('GRUB 2 boots a multiboot kernel, which gets the text of the script', async () => {
  const script = [
    'load mb a=1;reboot b|c&d e> {f} #g $5 p=$word $',
    'load m;$x ${mine} $mine $root a\\;b',
    `load plain x="a b;$c" 'd e' it's`,
  ].join('\n');
  const files = { 'my script': script, 'm;$x': 'one', plain: 'two' };
  const pc = await bootGrub(files, ['my script', '--append=<z']);
  await pc.sees('kernel done');
  expect(multibootReport(pc.stdout)).toEqual([
    'kernel [a=1;reboot b|c&d e> {f} #g $5 p=$word $ <z]',
    'module [m;$x 42 42 tftp,10.0.2.2 a;b] holds [one]',
    // GRUB itself moves the quotes, and puts a backslash before any that is left.
    `module [plain "x=a b;$c" "d e" it\\'s] holds [two]`,
  ]);
});

test('GRUB 2 boots Linux with two initrds', async () => {
  const s = `BOOT_METHOD=linux\nload bzImage ${EARLY_CONSOLE} a=1,2;b\nload one\nload two\n`;
  const files = { s, one: Buffer.alloc(4096), two: Buffer.alloc(8192) };
  const pc = await bootGrub(files, ['s', '--prefix=/']);
  await pc.sees(`Kernel command line: BOOT_IMAGE=/bzImage ${EARLY_CONSOLE} a=1,2;b\r\n`);
  expect(initrdSize(pc.stdout)).toBe(12288);
});

test("the manual's command boots unattended from a disc, with an overlay", async () => {
  const manual = readFileSync(new URL('../../../../docs/booting.md', import.meta.url), 'utf8');
  const [, ...args] = splitShellWords(
    /^novaboot linux --grub2 .*--grub-preamble.*/m.exec(manual)[0],
  );
  const build = pcProject({ linux: 'load mb\noverlay tests\n', 'tests/a': '' });
  const root = scratchFolder();
  const client = await build.run([...args, `--copy=${root}`]);
  expect(client.status, client.stderr).toBe(0);
  const disc = build.path('grub.iso');
  const lean = ['-d', '/usr/lib/grub/i386-pc', '--fonts=', '--locales=', '--themes='];
  execFileSync('grub-mkrescue', [...lean, '-o', disc, root], { stdio: 'pipe' });
  const pc = await start([...PC, '-cdrom', disc]).sees('kernel done');
  expect(pc.stdout).toMatch(/^module \[novaboot-tests-\w+\.cpio\] holds \[070701/m);
});

test('no text ends a GRUB command or breaks its syntax', () => {
  const unit = fc.constantFrom(...` \t;|&<>{}$#'"\\=a1`, '${a}', '$root', '; fi ', ' } ');
  fc.assert(
    fc.property(fc.array(fc.string({ unit, maxLength: 12 }), { minLength: 30 }), (texts) => {
      // Were an open quote or a backslash to swallow the line end, `fi` would be missing.
      const input = texts
        .map((text) => `if true; then\nlinux ${quoteWord(text)} ${quoteArguments(text, '')}\nfi\n`)
        .join('');
      expect(spawnSync('grub-script-check', { input }).status).toBe(0);
    }),
  );
});
