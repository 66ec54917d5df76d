// Takes the shell's notices out of the console, so that no prompt or pattern is split by one.
import { Transform } from 'node:stream';
import { NOTICE_END, NOTICE_START } from '../../../../shell/protocol.ts';

/** A board's own escape sequence may begin like a notice, and must not be held for long. */
const HOLD_MS = 100;
const MAX_NOTICE_BYTES = 2048;

/** Where a notice begins, or where the text ends in what may become one. */
function noticeStartIn(text: string): number {
  const whole = text.indexOf(NOTICE_START);
  if (whole >= 0) return whole;
  const last = text.lastIndexOf('\x1b');
  return last >= 0 && NOTICE_START.startsWith(text.slice(last)) ? last : text.length;
}

export function extractNotices(onNotice: (text: string) => void): Transform {
  let held = '';
  let timer: NodeJS.Timeout | undefined;
  const release = (length: number): void => {
    if (length > 0) stream.push(held.slice(0, length), 'latin1');
    held = held.slice(length);
  };
  const stream = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      clearTimeout(timer);
      if (held === '' && !chunk.includes(0x1b)) return done(null, chunk);
      held += chunk.toString('latin1');
      for (;;) {
        release(noticeStartIn(held));
        const end = held.indexOf(NOTICE_END);
        if (end < 0 || end > MAX_NOTICE_BYTES) break;
        onNotice(Buffer.from(held.slice(NOTICE_START.length, end), 'latin1').toString());
        held = held.slice(end + NOTICE_END.length);
      }
      if (held.length > MAX_NOTICE_BYTES) release(held.length);
      if (held !== '') timer = setTimeout(() => release(held.length), HOLD_MS);
      done();
    },
    flush(done) {
      clearTimeout(timer);
      release(held.length);
      done();
    },
  });
  return stream;
}
