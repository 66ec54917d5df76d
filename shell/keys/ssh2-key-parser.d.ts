// The rest of ssh2 would only slow the key commands down.
declare module 'ssh2/lib/protocol/keyParser.js' {
  import type { ParsedKey } from 'ssh2';
  export const parseKey: (text: string) => ParsedKey | Error;
}
