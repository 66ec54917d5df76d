// Whether a session can tell that the board has fetched a file, from a real TFTP server.
import { beforeAll, expect, test, vi } from 'vitest';
import { messageFrame } from '../../text/frames.ts';
import { useLab } from '../lab/lab.ts';

const lab = useLab();
const PORTS = { plain: 6901, sandboxed: 6902 };

beforeAll(async () => {
  await lab.box.sh(`mkdir /srv/tftp /srv/sandboxed; mount -t tmpfs -o relatime none /srv/tftp
    mount --bind -o ro /srv/tftp /srv/sandboxed`);
  for (const [port, root] of [
    [PORTS.plain, '/srv/tftp'],
    [PORTS.sandboxed, '/srv/sandboxed'],
  ])
    lab.box.launch(`in.tftpd -4 -L -u root -p -a :${port} -s ${root}`.split(' '));
  await vi.waitUntil(async () => /6901[^]*6902/.test(await lab.box.sh('ss -Huln | sort')), 30_000);
});

async function holdBoard() {
  const board = await lab.addBoard('console_cmd=cat reset_cmd=true');
  const root = `/srv/tftp/${board.name}`;
  await lab.box.sh('install -d -o "$1" "$2"; ln -s "$2" "/home/$1/tftproot"', [board.name, root]);
  await board.sh('cd tftproot; echo k >kernel; echo m >menu; ln -s ../.novaboot-shell link');
  const session = await board
    .ssh('alice', 'session --open')
    .sees(/"seesFetches":true[^]*Connected/);
  let count = 0;
  const ask = async (request) => {
    session.type(messageFrame(request));
    await session.sees(new RegExp(`("done"[^]*){${++count}}}`));
    return JSON.parse(session.stdout.match(/{"type":"done".*?}/g).at(-1));
  };
  await ask({ type: 'watch', files: ['/kernel', 'menu', 'link', 'missing'] });
  return {
    board,
    ask,
    fetched: async (file) => (await ask({ type: 'fetched', file })).answer,
    fetch: (file, port = PORTS.plain) =>
      lab.box.sh('curl -sS "$1"', [`tftp://127.0.0.1:${port}/${board.name}/${file}`]),
  };
}

test('each reset forgets the fetches before it, and asking is no fetch', async () => {
  const { board, ask, fetch, fetched } = await holdBoard();
  const changedAt = () => board.sh('stat -c %y tftproot/kernel');
  const before = await changedAt();
  await fetch('menu');
  for (const forget of ['reset', 'watch', 'reset']) {
    expect([await fetched('kernel'), await fetched('kernel')]).toEqual(['no', 'no']);
    await fetch('kernel');
    expect(await fetched('kernel')).toBe('yes');
    await ask({ type: forget });
  }
  expect(await changedAt()).toBe(before);
});

test('nothing is told of a file that is not watched, lies outside, or was replaced', async () => {
  const { board, fetch, fetched } = await holdBoard();
  await board.sh('cd tftproot; echo new >new; cp new other; mv new kernel');
  await Promise.all(['menu', 'kernel', 'other'].map((file) => fetch(file)));
  for (const file of ['kernel', 'other', 'link', 'missing', 'a\0b', undefined])
    expect(await fetched(file)).toBe('unknown');
});

test('a server in a read-only sandbox never gives a wrong no', async () => {
  const { fetch, fetched } = await holdBoard();
  await fetch('kernel', PORTS.sandboxed);
  expect(await fetched('kernel')).toBe('unknown');
});

test('nor does a file system that has become noatime', async () => {
  const { ask, fetch, fetched } = await holdBoard();
  await fetch('kernel');
  expect(await fetched('kernel')).toBe('yes');
  await lab.box.sh('mount -o remount,noatime /srv/tftp');
  await ask({ type: 'reset' });
  await fetch('kernel');
  expect(await fetched('kernel')).toBe('unknown');
});
