// The relay's dialect of telnet: console bytes, with commands that start with 0xFF among them.
import { Transform } from 'node:stream';

export type RelayNumber = 1 | 2;

export const ARE_YOU_THERE: Buffer = Buffer.from([0xff, 0xf6]);
export const ALL_OPEN = 0xff;
export const ONLY_CLOSED: Record<RelayNumber, number> = { 1: 0xdf, 2: 0xbf };

export function switchCommand(relay: RelayNumber, position: 'close' | 'open'): Buffer {
  const output = (4 + relay) | (position === 'close' ? 0x20 : 0x10);
  return Buffer.from([0xff, 0xfa, 0x2c, 0x32, output, 0xff, 0xf0]);
}

export function escapeData(data: Buffer): Buffer {
  return Buffer.from(data.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1');
}

// Telnet would double a state of 0xFF, but the device does not. Both forms are taken.
const COMMAND = new RegExp(
  [
    '\xff\xfa\x2c\x97(?<state>[^])\xff?\xff\xf0',
    '\xff\xfa[^]{0,64}?\xff\xf0',
    '\xff[\xfb-\xfe][^]',
    '\xff[\xf0-\xf9\xff]',
    '(?<unfinished>\xff(?:[\xfb-\xfe]|\xfa[^]{0,65})?$)',
  ].join('|'),
  'g',
);

/** Passes on the console's bytes, and reports each state that the relay confirms. */
export function telnetDecoder(onState: (state: number) => void): Transform {
  let unfinished = '';
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = unfinished + chunk.toString('latin1');
      unfinished = '';
      const data = text.replace(COMMAND, (command, state?: string, rest?: string) => {
        if (state !== undefined) onState(state.charCodeAt(0));
        unfinished = rest ?? '';
        return command === '\xff\xff' ? '\xff' : '';
      });
      done(null, Buffer.from(data, 'latin1'));
    },
  });
}
