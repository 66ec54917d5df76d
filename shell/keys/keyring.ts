// The contents of authorized_keys. Lines that are not changed keep their bytes.
import { Failure } from '../../text/failure.ts';
import { groupsOf, MAX_GROUPS } from './groups.ts';
import { type AuthorizedKey, formatKeyLine, type Grant, hasExpired } from './key-line.ts';
import { parseKeyLine } from './key-line.ts';
import { fingerprintOf, type PublicKey } from './public-key.ts';

const MAX_KEYS = 100_000;

interface KeyringLine {
  /** Latin-1, so that text in any encoding is written back unchanged. */
  bytes: string;
  key?: AuthorizedKey;
}

export interface Granted {
  readonly outcome: 'added' | 'updated' | 'unchanged';
  readonly key: AuthorizedKey;
}

function readLine(bytes: string): KeyringLine {
  return { bytes, key: parseKeyLine(Buffer.from(bytes, 'latin1').toString()) };
}

function lineOf(grant: Grant, old?: AuthorizedKey): KeyringLine {
  return readLine(Buffer.from(formatKeyLine(grant, old)).toString('latin1'));
}

export class Keyring {
  private lines: KeyringLine[];
  /** sshd goes by the first line that holds a key. */
  private readonly lineByFingerprint = new Map<string, KeyringLine>();

  constructor(content: Buffer = Buffer.alloc(0)) {
    const texts = content.toString('latin1').split('\n');
    if (texts.at(-1) === '') texts.pop();
    this.lines = texts.map(readLine);
    this.index();
  }

  private index(): void {
    this.lineByFingerprint.clear();
    for (const line of this.lines.toReversed()) {
      if (line.key) this.lineByFingerprint.set(fingerprintOf(line.key), line);
    }
  }

  get keys(): AuthorizedKey[] {
    return this.lines.flatMap(({ key }) => key ?? []);
  }

  /** The numbers of the lines that are neither keys nor comments. */
  get unreadableLines(): number[] {
    return this.lines.flatMap(({ bytes, key }, index) =>
      key || /^\s*(#|$)/.test(bytes) ? [] : index + 1,
    );
  }

  get hasAdmin(): boolean {
    return [...this.lineByFingerprint.values()].some(({ key }) => key?.admin && !hasExpired(key));
  }

  find(key: PublicKey): AuthorizedKey | undefined {
    return this.lineByFingerprint.get(fingerprintOf(key))?.key;
  }

  grant(grant: Grant): Granted {
    const fingerprint = fingerprintOf(grant.key);
    const old = this.lineByFingerprint.get(fingerprint);
    if (old && old.key?.user !== grant.user) {
      const owner = old.key?.user ? `belongs to ${old.key.user}` : 'is listed with no name';
      throw new Failure(`this key already ${owner}; to move it, first remove-key ${fingerprint}`);
    }
    if (!old && this.lineByFingerprint.size >= MAX_KEYS) {
      throw new Failure(`an account holds at most ${MAX_KEYS} keys; remove some first`);
    }
    const line = lineOf(grant, old?.key);
    const key = line.key as AuthorizedKey;
    if (old?.key?.options.join() === key.options.join()) return { outcome: 'unchanged', key };
    if (old) {
      Object.assign(old, line);
      return { outcome: 'updated', key };
    }
    this.lines.push(line);
    this.lineByFingerprint.set(fingerprint, line);
    return { outcome: 'added', key };
  }

  /** Changes the groups of each key of these users. Returns those for whom that changed anything. */
  regroup(users: ReadonlySet<string>, change: (groups: string[]) => string[]): Set<string> {
    const changed = new Set<string>();
    for (const line of this.lines) {
      const { key } = line;
      if (key?.user === undefined || !users.has(key.user)) continue;
      const groups = change(groupsOf(key));
      if (groups.join() === groupsOf(key).join()) continue;
      if (groups.length > MAX_GROUPS) {
        throw new Failure(
          `nothing was changed: ${key.user} is in ${MAX_GROUPS} groups, which is the most`,
        );
      }
      Object.assign(line, lineOf({ user: key.user, key, admin: false, groups }, key));
      changed.add(key.user);
    }
    return changed;
  }

  remove(isUnwanted: (key: AuthorizedKey) => boolean): AuthorizedKey[] {
    const removed = this.keys.filter(isUnwanted);
    this.lines = this.lines.filter(({ key }) => !key || !isUnwanted(key));
    this.index();
    return removed;
  }

  toBuffer(): Buffer {
    return Buffer.from(this.lines.map(({ bytes }) => `${bytes}\n`).join(''), 'latin1');
  }
}
