// How a `session` tells its client of the wait, on a board or in a lab.
import { Writable } from 'node:stream';
import { textWaitReport, type WaitReport } from '../queue/wait-report.ts';
import { sendEvent } from './events.ts';

export function sessionWaitReport(left: Promise<unknown>): WaitReport {
  let text = '';
  const collector = new Writable({
    write(chunk: Buffer, _encoding, done) {
      text += chunk.toString();
      done();
    },
  });
  const inWords = textWaitReport(collector);
  const takeText = (): string => {
    const taken = text;
    text = '';
    return taken;
  };
  return {
    left,
    onPlace(place) {
      inWords.onPlace(place);
      sendEvent({ type: 'place', position: place.position, text: takeText() });
    },
    onTurn() {
      inWords.onTurn();
      sendEvent({ type: 'turn', text: takeText() });
    },
  };
}
