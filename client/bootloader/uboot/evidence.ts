// Whether a command has worked. Of a lease or a download, only the board's word for success counts.
import type { Failure } from '../../../text/failure.ts';
import { labFault } from '../../runtime/exit-status.ts';
import { lastWords } from '../prompt/answers.ts';
import type { CommandList } from '../prompt/command-list.ts';
import { TRANSFERRED, WORDING } from './wording.ts';

const ASKS_FOR_LEASE = /BOOTP broadcast|Retry time exceeded/;
const BOUND = /DHCP client bound to address/;
const FILE_NAME = /^Filename '(.*)'/m;
const SOME_BYTES = /Bytes transferred = [1-9]/g;

/** Commands that bring or change what is booted. After a failure, the old content is still there. */
const OUTCOMES: readonly { command: RegExp; success?: RegExp; failure: RegExp }[] = [
  {
    command: /^(fat|ext[24]|btr|sqfs|erofs)?load /,
    success: /\d bytes read/g,
    failure: /^(\*\* |Failed to load|Can't set block device).*/m,
  },
  {
    command: /^(mmc|usb|scsi|sata|nvme|ide|virtio) (read|write) /,
    success: /blocks? (read|written|write): OK/g,
    failure: /^.*(: ERROR|not found|[Nn]o \w+ device|is stopped).*/m,
  },
  { command: /^(nfs|wget) /, success: SOME_BYTES, failure: /^.*(ERROR|[Ee]rror).*/m },
  { command: /^(unzip|lzmadec) /, success: /Uncompressed size/g, failure: /^Error.*/m },
  { command: /^fdt /, failure: /^(libfdt \w+|failed on fdt_|No FDT memory address).*/m },
  { command: /^mmc /, failure: /^(MMC Device \d+ not found|no mmc device at slot).*/m },
  { command: /^sf /, failure: /^(No SPI flash selected|Failed to initialize SPI|SF: .*ERROR).*/m },
  { command: /^nand /, failure: /^.* bytes (read|written): ERROR/m },
  {
    command: /^ubi(fs\w+)? /,
    failure: /^(\*\* File not found|UBI init error|Volume .* not found).*/m,
  },
  { command: /^ping /, failure: /^ping failed.*/m },
];

/** Undefined if the file has arrived whole. `size` is unknown for a file that is not here. */
export function whyNotLoaded(answer: string, size: number | undefined): string | undefined {
  const [, received] = TRANSFERRED.exec(answer) ?? [];
  if (received === undefined) {
    // U-Boot reports no count for an empty file.
    if (size === 0 && /^done$/m.test(answer)) return undefined;
    return (
      lastWords(answer, WORDING) ?? 'tftpboot returned without a word; check ethact and the network'
    );
  }
  // lwIP prints this count after a failure too.
  if (size === undefined && Number(received) === 0) return 'it got 0 bytes';
  if (size === undefined || Number(received) === size) return undefined;
  return `it got ${received} bytes, but the file has ${size}; check the prefix`;
}

function lacksLease({ needed, isPlain }: CommandList, answer: string): boolean {
  const asks = needed.some((command) => /^dhcp\b/.test(command));
  // lwIP's `dhcp` fails without a word, and `bootp` says nothing when it succeeds.
  const hasTried = asks
    ? answer.trim() === '' || ASKS_FOR_LEASE.test(answer)
    : isPlain && answer.includes('Retry time exceeded');
  return hasTried && !BOUND.test(answer);
}

/** Undefined if each file that the commands need has come. A bare `dhcp` only tries for one. */
function whyNotDownloaded({ needed }: CommandList, answer: string): string | undefined {
  const downloads = needed.filter(
    (command) =>
      /^tftp(boot)?\b/.test(command) || (/^dhcp \S+ \S/.test(command) && FILE_NAME.test(answer)),
  );
  const attempts = answer.split(/^(?=Filename ')/m).map((text) => {
    const [, name] = FILE_NAME.exec(text) ?? [];
    // After a failure, lwIP still prints a count.
    const [progress = ''] = text.split(TRANSFERRED);
    const hasFailed = name !== undefined && WORDING.error.test(progress);
    return { name, text, count: hasFailed ? 0 : (text.match(SOME_BYTES)?.length ?? 0) };
  });
  const names = downloads.flatMap((command) => command.split(/[ :]/));
  // Another network port may have brought it afterwards.
  const missed = attempts.find(
    ({ name }) =>
      names.includes(name ?? ' ') && !attempts.some((other) => other.name === name && other.count),
  );
  const count = attempts.reduce((sum, attempt) => sum + attempt.count, 0);
  if (!missed && count >= downloads.length) return undefined;
  const text = missed?.text ?? answer;
  if (WORDING.error.test(text)) return lastWords(text, WORDING);
  return whyNotLoaded(text, undefined) ?? `only ${count} of ${downloads.length} files came`;
}

export function networkFault(list: CommandList, answer: string, task: string): Failure | undefined {
  if (lacksLease(list, answer)) {
    const words = lastWords(answer, WORDING) ?? 'it said nothing';
    return labFault(`no DHCP lease came for ${task}: ${words}`);
  }
  const why = whyNotDownloaded(list, answer);
  return why ? labFault(`a download of ${task} has failed: ${why}`) : undefined;
}

/** Why one of the commands has not worked, as far as their whole answer shows. */
export function whyFailed({ needed, isPlain }: CommandList, answer: string): string | undefined {
  for (const { command, success, failure } of OUTCOMES) {
    const given = needed.filter((one) => command.test(one));
    // What runs besides them may complain in the same words, as bootefi does.
    const isShort = success ? (answer.match(success)?.length ?? 0) < given.length : isPlain;
    const complaint = given.length > 0 && isShort && failure.exec(answer)?.[0];
    if (complaint) return complaint;
  }
  return undefined;
}
