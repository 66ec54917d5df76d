// A holder decides what the board prints. Before that reaches someone else's terminal, all but
// text, colours and cursor movement is taken out: no titles, clipboard writes or answerback.
import { Transform } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

const CONTROLS = /\x1b\[[0-?]{0,32}[ -/]{0,4}[@-~]|[\0-\x07\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
const HARMLESS = /^\x1b\[[\d;]*[mA-DHJK]$/;
const UNFINISHED = /\x1b(\[[0-?]{0,32}[ -/]{0,4})?$/;

export function defuseTerminalOutput(): Transform {
  const decoder = new StringDecoder();
  let held = '';
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = held + decoder.write(chunk);
      held = UNFINISHED.exec(text.slice(-40))?.[0] ?? '';
      const complete = text.slice(0, text.length - held.length);
      done(
        null,
        complete.replace(CONTROLS, (control) => (HARMLESS.test(control) ? control : '')),
      );
    },
  });
}
