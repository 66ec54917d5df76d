// A new account's files: its home folder, and a board's folder on the TFTP server.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { keyFilePath } from '../shell/keys/key-paths.ts';
import { normaliseText } from '../text/decode.ts';
import { Failure } from '../text/failure.ts';
import { run } from './run.ts';
import type { OnFailure } from './undo.ts';
import type { Account } from './unix-account.ts';

const SKELETON = '/etc/skel';
const TFTP_FOLDER = '/srv/tftp';
const NEW_LAB_SETTINGS = { queue: 'fair' };
/** The first two are the defaults. Written out, they keep --setup-host from naming the account. */
const NEW_BOARD_SETTINGS = { uploads: 'private', handover: 'reset', ...NEW_LAB_SETTINGS };

export const servedFolder = (board: string): string => join(TFTP_FOLDER, board);

export interface Furnishing {
  readonly authorizedKeys: Buffer;
  /** From --config. */
  readonly config?: Buffer;
  /** The configuration if there is neither that nor one in /etc/skel. */
  readonly template?: Buffer;
  readonly isLab?: boolean;
}

/** Until it is handed over, only root can enter it. */
function claimFolder(home: string, onFailure: OnFailure): void {
  const created = fs.mkdirSync(home, { recursive: true });
  if (created) onFailure(() => fs.rmSync(created, { recursive: true }));
  const { uid, gid, mode } = fs.lstatSync(home);
  if (!fs.lstatSync(home).isDirectory() || fs.readdirSync(home).length > 0) {
    throw new Failure(`${home} is in use, and is left as it is; move it, or give another --home`);
  }
  onFailure(() => {
    for (const entry of fs.readdirSync(home)) fs.rmSync(join(home, entry), { recursive: true });
    fs.chownSync(home, uid, gid);
    fs.chmodSync(home, mode);
  });
  fs.chownSync(home, 0, 0);
  fs.chmodSync(home, 0o700);
}

/** They come first, so that the configuration wins even where it sets them in another file. */
function withDefaults(config: Buffer, settings: Record<string, string>): string {
  const text = config.toString('latin1');
  const lines = Object.entries(settings)
    .filter(([name]) => !new RegExp(`^${name}=`, 'm').test(text))
    .map(([name, value]) => `${name}=${value}\n`);
  return text.replace(/^(#!.*\n)?/, `$1${lines.join('')}`);
}

function writeConfig({ name, home }: Account, { config, template, isLab }: Furnishing): void {
  const path = join(home, '.novaboot-shell');
  // What /etc/skel has is meant for boards.
  if (isLab) fs.rmSync(path, { force: true });
  const fromSkel = fs.lstatSync(path, { throwIfNoEntry: false });
  // A link from /etc/skel leads to a file that other accounts share, so it stays as it is.
  const skelText = fromSkel?.isFile() ? normaliseText(fs.readFileSync(path)) : undefined;
  const text = config ?? (fromSkel ? skelText : template);
  if (text) {
    fs.rmSync(path, { force: true });
    const whole = withDefaults(text, isLab ? NEW_LAB_SETTINGS : NEW_BOARD_SETTINGS);
    fs.writeFileSync(path, whole.replace(/\bACCOUNT\b/g, name), 'latin1');
  }
  // The file may hold a PDU's password, and other accounts can pass through the home folder.
  if (text || fromSkel?.isFile()) fs.chmodSync(path, 0o600);
}

export async function makeHome(
  account: Account,
  furnishing: Furnishing,
  onFailure: OnFailure,
): Promise<void> {
  const { home, uid, gid } = account;
  claimFolder(home, onFailure);
  for (const entry of fs.existsSync(SKELETON) ? fs.readdirSync(SKELETON) : []) {
    fs.cpSync(join(SKELETON, entry), join(home, entry), {
      recursive: true,
      verbatimSymlinks: true,
    });
  }
  writeConfig(account, furnishing);
  const keyFile = keyFilePath(home);
  fs.mkdirSync(dirname(keyFile), { recursive: true, mode: 0o700 });
  fs.writeFileSync(keyFile, furnishing.authorizedKeys, { mode: 0o600 });
  await run('chown', '-hR', `${uid}:${gid}`, home);
  // A TFTP server may pass through, but whoever can open the folder can lock the board.
  fs.chmodSync(home, 0o711);
}

/** For a board whose TFTP server runs as its account. */
export function makeOwnTftproot({ home, uid, gid }: Account): void {
  const folder = join(home, 'tftproot');
  if (fs.mkdirSync(folder, { recursive: true, mode: 0o700 })) fs.chownSync(folder, uid, gid);
}

/** For a board on the site's TFTP server. Returns what the admin should know. */
export function linkTftproot({ name, home, uid, gid }: Account, onFailure: OnFailure): string[] {
  const [served, link] = [servedFolder(name), join(home, 'tftproot')];
  if (!fs.existsSync(TFTP_FOLDER)) return [];
  if (fs.lstatSync(served, { throwIfNoEntry: false })) {
    return [`${served} exists, and is left as it is; uploads go to ${link}`];
  }
  fs.mkdirSync(served);
  onFailure(() => fs.rmdirSync(served));
  fs.chownSync(served, uid, gid);
  fs.symlinkSync(served, link);
  fs.lchownSync(link, uid, gid);
  return [];
}
