// A bootloader answers each block of a YMODEM download with a byte. Those would only fill the log.
const READY = '## Ready for binary (ymodem) download';
/** From the end of that line to the bootloader's next words. A terminal doubles the CR. */
const REPLIES = /(?<=## Ready for binary \(ymodem\) download.{0,80}\r*\n)[^#\nx]+/g;
const LOOK_BACK = READY.length + 83;

/** Returns a function that takes the console's output, chunk by chunk, and returns it without them. */
export function ymodemFilter(): (chunk: Buffer) => Buffer {
  let before = '';
  return (chunk) => {
    const text = before + chunk.toString('latin1');
    const kept = text.includes(READY) ? text.replace(REPLIES, '') : text;
    const rest = kept === text ? chunk : Buffer.from(kept.slice(before.length), 'latin1');
    before = kept.slice(-LOOK_BACK);
    return rest;
  };
}
