// Accepts only the shape of an upload, and builds the receiver's arguments anew. What is not
// listed here is refused: many of rsync's options name files, or move paths and filter rules
// into the protocol, where we cannot see them.
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { NOT_ALLOWED } from '../protocol.ts';

/** Each affects only what is sent and reported, or metadata that install.ts vets afterwards. */
const SAFE_LETTERS = 'vqrdRlLktpEogDIWczxnOJSi';
/** The letters, then `e` and the client's capabilities, which are no options. */
const LETTERS = /^-([^-e][^e]*)?(e\d*\.\d*[A-Za-z]*)?$/;

const SAFE_WORDS = [
  /^--(stats|numeric-ids|no-implied-dirs|no-specials|specials|safe-links|copy-unsafe-links)$/,
  /^--(size-only|new-compress|old-compress|no-W|no-r|no-i-r|no-inc-recursive)$/,
  /^--(timeout|bwlimit|compress-level|modify-window|checksum-seed)=\d{1,10}$/,
  /^--(compress-choice|checksum-choice)=[a-z\d,]{1,40}$/,
  /^--(log-format|out-format)=(X|%[ioI](%[ioI])?)$/,
  /^--info=[A-Za-z\d,]{1,80}$/,
];
/** Every upload is delayed and atomic anyway, and a partial file is never kept. */
const DROPPED_WORDS = /^--(partial|delay-updates)$/;

export class RefusedUpload extends Failure {
  constructor(what: string, advice: string) {
    super(`${NOT_ALLOWED}: rsync ${excerpt(what)}; ${advice}`);
  }
}

function refuseOption(option: string): never {
  if (option === '--sender') throw new RefusedUpload(option, 'files can only be uploaded');
  throw new RefusedUpload(`option ${option}`, 'upload without it');
}

function vetOption(word: string): string[] {
  if (DROPPED_WORDS.test(word)) return [];
  if (SAFE_WORDS.some((pattern) => pattern.test(word))) return [word];
  const [shape, letters = ''] = LETTERS.exec(word) ?? [];
  if (shape === undefined || word === '-') refuseOption(word);
  for (const letter of letters) if (!SAFE_LETTERS.includes(letter)) refuseOption(`-${letter}`);
  return [word];
}

/** Returns the options that may be given to `rsync --server`. */
export function vetUpload(args: readonly string[]): string[] {
  if (args[0] !== '--server') {
    throw new RefusedUpload(args.join(' '), 'run rsync FILE ACCOUNT@SERVER: on your own machine');
  }
  const firstPath = args.findIndex((word) => !word.startsWith('-'));
  const options = args.slice(1, firstPath < 0 ? undefined : firstPath).flatMap(vetOption);
  const paths = firstPath < 0 ? '' : args.slice(firstPath).join(' ');
  if (!/^\. \.\/?$/.test(paths)) {
    const destination = `destination ${paths.replace(/^\. /, '') || '(none)'}`;
    throw new RefusedUpload(destination, 'put nothing after the colon, and use -R for folders');
  }
  return options;
}
