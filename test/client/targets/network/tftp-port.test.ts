import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { numberedPacket, Opcode } from '../../../../client/targets/network/tftp-server.ts';
import { pcProject, writeFiles } from '../../../lab/pc.ts';
import { run } from '../../../lab/program.ts';

/** curl's exit statuses. */
const [NOT_FOUND, DENIED] = [68, 69];

/** Below the ports that the system hands out, so no other program is given one meanwhile. */
let nextPort = 10_000 + (process.pid % 1000) * 20;

async function serve(files: Record<string, string | Buffer>, ...args: string[]) {
  const port = nextPort++;
  const copies = Object.keys(files).map((name) => `copy ${name}\n`);
  const build = pcProject({ s: `load mb\n${copies.join('')}`, ...files });
  const client = await build.start(['s', '--tftp', `--tftp-port=${port}`, ...args]).sees('Serving');
  const curl = (name: string, ...flags: string[]) =>
    run(['curl', '-sS', '--path-as-is', ...flags, `tftp://127.0.0.1:${port}/${name}`]);
  return { build, client, port, curl };
}

describe('--tftp-port', () => {
  test('sends files of every awkward size, with and without options', async () => {
    const files = Object.fromEntries(
      [0, 1, 512, 1468, 70_000].map((n) => [`d/${n}`, randomBytes(n)]),
    );
    const { curl } = await serve(files);
    for (const [name, content] of Object.entries(files)) {
      for (const flags of [['--tftp-no-options'], ['--tftp-blksize', '8000']]) {
        const expected = { status: 0, stdout: content.toString('latin1') };
        expect(await curl(name, ...flags), `${name} ${flags}`).toMatchObject(expected);
      }
    }
  });

  test('starts again at block 0 after 65535', () => {
    const header = (block: number) =>
      numberedPacket(Opcode.data, block, Buffer.alloc(0)).toString('hex');
    expect([65535, 65536, 65537].map(header)).toEqual(['0003ffff', '00030000', '00030001']);
  });

  test('sends a block again until it is acknowledged, and survives noise', async () => {
    const { port } = await serve({ small: 'text' });
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    for (const packet of ['', '\0', '\0\x01', '\0\x09a\0b\0', '\0\x01small\0octet\0']) {
      socket.send(packet, port, '127.0.0.1');
    }
    expect(String((await once(socket, 'message'))[0])).toBe('\0\x03\0\x01text');
    expect(String((await once(socket, 'message'))[0])).toBe('\0\x03\0\x01text');
  });

  test('gives nothing outside its folder, and takes nothing', async () => {
    const { build, client, curl } = await serve({ 'd/file': 'old' });
    writeFiles(build.folder, { '../outside': 'secret' });
    for (const name of [
      '../outside',
      'd/../../outside',
      build.path('..') + '/outside',
      'd',
      'gone',
    ]) {
      expect([NOT_FOUND, DENIED], name).toContain((await curl(name)).status);
    }
    expect((await curl('d/file', '-T', build.path('s'))).status).toBe(DENIED);
    expect(readFileSync(build.path('d/file'), 'utf8')).toBe('old');
    expect((await curl(build.path('d/file'))).stdout).toBe('old');
    await client.sees('cannot send gone to 127.0.0.1: no such file');
  });

  test.each([
    ['--grub2', ['boot/grub/grub.cfg', 'boot/grub/i386-pc/core.0', 'logo.png']],
    ['--pxelinux', ['pxelinux.cfg/default', 'pxelinux.0', 'ldlinux.c32', 'mboot.c32']],
  ])('with %s, gives only what the script and the bootloader name', async (option, parts) => {
    const unnamed = ['.ssh/key', 'notes', 'boot/notes', 'boot/grub/notes'];
    const s = 'load mb .ssh/key\ncopy extra\nuboot tftpboot 0 $NB_PREFIX/firmware\n';
    const named = ['extra', 'firmware'];
    const all = [...unnamed, ...named, 'logo.png', 'boot/grub/i386-pc/core.0'];
    const files = { ...Object.fromEntries(all.map((name) => [name, name])), s };
    const { curl } = await serve(files, option, '--grub-preamble=background_image (tftp)/logo.png');
    for (const name of ['mb', '/mb', ...named, ...parts])
      expect((await curl(name)).status, name).toBe(0);
    for (const name of ['s', ...unnamed]) expect((await curl(name)).status, name).toBe(NOT_FOUND);
  });

  test("with --concat, gives the files of the menu's other entries", async () => {
    const older = {
      'out/old/menu.lst': 'title old\nkernel /old/k\n',
      'out/old/k': 'k',
      'out/old/x': 'x',
    };
    const options = ['--grub', '--prefix=/$NAME', '--copy=out/$NAME', '--concat'];
    const { curl } = await serve({ ...older, s: 'load mb\n' }, ...options);
    for (const name of ['menu.lst', 's/mb', 'old/k'])
      expect((await curl(name)).status, name).toBe(0);
    expect((await curl('old/x')).status).toBe(NOT_FOUND);
  });

  test('names a port that is taken', async () => {
    const { build, port } = await serve({});
    const second = await build.run(['s', `--tftp-port=${port}`]);
    expect(second.stderr).toContain(`cannot serve TFTP on port ${port}: address already in use`);
    expect(second.status).toBe(1);
  });
});
