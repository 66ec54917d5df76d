// Before 2020.07, booti cannot unpack an Image.gz. A board that sets no place for that may be so old.
import type { BootFiles } from './boot-files.ts';
import { UNPACK_ADDRESS } from './layout.ts';
import type { UbootPrompt } from './prompt.ts';
import type { BoardVariables } from './variables.ts';

const BOOTI = /\bbooti +\$kernel_addr\b/;

/** Returns the start command, pointing at the unpacked kernel if the board has unzip. */
export async function unzipForOldBooti(
  board: UbootPrompt,
  { kernel, addresses }: BootFiles,
  start: string,
  variables: { readonly found: BoardVariables; readonly set: BoardVariables },
): Promise<string> {
  const address = variables.set.get(UNPACK_ADDRESS);
  const mayBeOld = variables.found.get(UNPACK_ADDRESS) === null;
  if (!address || !mayBeOld || kernel.image?.compression !== 'gzip' || !BOOTI.test(start)) {
    return start;
  }
  const answer = await board.run(`unzip ${addresses.kernel} ${address}`);
  return answer.includes('Uncompressed size') ? start.replace(BOOTI, `booti ${address}`) : start;
}
