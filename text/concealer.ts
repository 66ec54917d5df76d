export const MASK = '[hidden]';

/** Masks passwords in a stream of bytes, also where one is split across chunks. */
export class Concealer {
  private secrets: string[] = [];
  private held = '';

  get isActive(): boolean {
    return this.secrets.length > 0;
  }

  /** Returns what was held back as the possible start of an earlier secret. */
  replaceSecrets(...secrets: string[]): string {
    const { held } = this;
    this.secrets = secrets.filter(Boolean).sort((one, other) => other.length - one.length);
    this.held = '';
    return this.pass(held);
  }

  pass(bytes: string): string {
    const { secrets } = this;
    const [longest] = secrets;
    if (longest === undefined) return bytes;
    const parts = secrets.reduce(
      (pieces, secret) => pieces.flatMap((piece) => piece.split(secret)),
      [this.held + bytes],
    );
    const last = parts.pop() ?? '';
    let cut = Math.max(0, last.length - longest.length + 1);
    while (!secrets.some((secret) => secret.startsWith(last.slice(cut)))) cut++;
    this.held = last.slice(cut);
    return [...parts, last.slice(0, cut)].join(MASK);
  }
}
