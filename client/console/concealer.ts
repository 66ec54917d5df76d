const MASK = '[hidden]';

/** Masks a password in a stream of bytes, also where it is split across chunks. */
export class Concealer {
  private secret = '';
  private held = '';

  /** Returns what was held back as the possible start of the last secret. '' conceals nothing. */
  replaceSecret(secret: string): string {
    const { held } = this;
    [this.secret, this.held] = [secret, ''];
    return held;
  }

  pass(bytes: string): string {
    if (this.secret === '') return bytes;
    const parts = (this.held + bytes).split(this.secret);
    const last = parts.pop() ?? '';
    let cut = Math.max(0, last.length - this.secret.length + 1);
    while (!this.secret.startsWith(last.slice(cut))) cut++;
    this.held = last.slice(cut);
    return [...parts, last.slice(0, cut)].join(MASK);
  }
}
