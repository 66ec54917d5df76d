// Uploads as users make them, and what tftpd-hpa shows of them, run as Debian runs it.
import { beforeAll, expect } from 'vitest';
import { type Board, useLab } from '../../lab/lab.ts';

export const CONSOLE = 'console_cmd=cat reset_cmd=true handover=keep';
export const AREA = '.local/state/novaboot/uploads';

/** File names, each with its text or with a number of random bytes. */
export type Files = Record<string, string | number>;

export interface UploadOptions {
  /** From `shareConnection`. */
  over?: string[];
  flags?: string[];
}

export function useUploadLab() {
  const lab = useLab();
  let folders = 0;

  beforeAll(async () => {
    await lab.box.sh('mkdir -m 755 /srv/tftp');
    const tftpd = lab.box.launch('in.tftpd -4 -L --user tftp --secure /srv/tftp'.split(' '));
    while ((await lab.box.sh('ss -Huln')) === '') expect(tftpd.status).toBeUndefined();
  });

  /** Its tftproot is a link into /srv/tftp, which is another file system than its home. */
  async function addServedBoard(config: string, options = {}) {
    const board = await lab.addBoard(`${CONSOLE} ${config}`, options);
    const script = 'install -d -o "$1" -g novaboot "$2"; ln -s "$2" "/home/$1/tftproot"';
    await lab.box.sh(script, [board.name, `/srv/tftp/${board.name}`]);
    return board;
  }

  /** Makes the files in a new folder of the student's, and returns its path. */
  async function make(files: Files) {
    const folder = `/home/student/upload${++folders}`;
    const script = `mkdir "$1"; cd "$1"; shift
      while [ $# -gt 0 ]; do
        mkdir -p "$(dirname "$1")"
        if [ "$2" = number ]; then head -c "$3" /dev/urandom; else printf %s "$3"; fi >"$1"
        shift 3
      done`;
    const args = Object.entries(files).flatMap(([name, what]) => [name, typeof what, `${what}`]);
    await lab.box.sh(script, [folder, ...args], { user: 'student' });
    return folder;
  }

  function startRsync(to: Board, user: string, folder: string, options: UploadOptions = {}) {
    const { over = [], flags = [] } = options;
    const ssh = ['ssh', ...over].join(' ');
    return lab.start([
      'rsync',
      '-rl',
      '--stats',
      '-e',
      ssh,
      ...flags,
      `${folder}/`,
      `${to.as(user)}:`,
    ]);
  }

  /** It must succeed. Resolves to the number of bytes that were sent as they are. */
  async function upload(to: Board, user: string, what: Files | string, options?: UploadOptions) {
    const folder = typeof what === 'string' ? what : await make(what);
    const { status, stdout, stderr } = await startRsync(to, user, folder, options).exited;
    if (status !== 0) throw new Error(`rsync ended with ${status}: ${stderr}`);
    return Number(/Literal data: ([\d,]+)/.exec(stdout)[1].replaceAll(',', ''));
  }

  /** Fetches each name over TFTP. A file that is not there is left out. */
  async function tftp(board: Board, ...names: string[]) {
    const script = `for name; do
      text=$(curl -s "tftp://127.0.0.1/${board.name}/$name") && echo "$name=$text" || true; done`;
    const lines = (await lab.box.sh(script, names)).split('\n').filter(Boolean);
    return Object.fromEntries(lines.map((line) => line.split('=')));
  }

  /** Every entry under tftproot, as root sees it. */
  async function entries(board: Board) {
    const found = await lab.box.sh('find "$1/tftproot/" -mindepth 1 -printf "%P\\n"', [board.home]);
    return found.split('\n').filter(Boolean).sort();
  }

  /** What `look` finds while the user has a console. The turn is over afterwards. */
  async function during<T>(board: Board, user: string, look: () => T | Promise<T>) {
    const holder = await board.hold(user);
    const seen = await look();
    holder.stdin.end();
    await holder.exited;
    return seen;
  }

  async function filesOf(board: Board, user: string, flags = '') {
    const { stdout } = await board.run(user, `list-files --json ${flags}`);
    return JSON.parse(stdout).map((file) => (flags ? `${file.user}:${file.path}` : file.path));
  }

  return { lab, addServedBoard, make, startRsync, upload, tftp, entries, during, filesOf };
}
