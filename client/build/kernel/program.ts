// A program is whatever a board can start that is not Linux: an ELF file, a raw binary, or a uImage
// or FIT of another system.
import { normaliseText } from '../../../text/decode.ts';
import { ELF_MAGIC } from './elf-file.ts';
import { type Elf, readElf } from './elf.ts';
import type { Payload } from './fit.ts';
import type { Image } from './image.ts';
import { readBytes } from './read-bytes.ts';

export type Program =
  | { readonly kind: 'ELF'; readonly elf: Elf }
  | { readonly kind: 'wrapped'; readonly payload: Payload }
  | { readonly kind: 'raw' };

const SAMPLE_BYTES = 65536;

/** Files that someone may take for a program, by how they begin. */
const OTHER_FILES: readonly (readonly [RegExp, string])[] = [
  [/^(\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe)/, 'a program for macOS'],
  [/^MZ[^]{62,1000}PE\0\0/, 'a program for Windows or EFI'],
  [/^(PK\x03\x04|!<arch>\n|\x1f\x8b\x08|\xfd7zXZ|[^]{257}ustar)/, 'an archive'],
  [/^ANDROID!/, "an image of Android's"],
];

function sampleOf(path: string, { size }: Image): Buffer {
  return readBytes(path, 0, Math.min(size, SAMPLE_BYTES));
}

/** A script may have one of these traits, as in an old encoding, but machine code has more. */
export function isBinary(path: string, image: Image): boolean {
  const sample = normaliseText(sampleOf(path, image));
  const traits = [/\0/, /[\x01-\x08\x0e-\x1a\x1c-\x1f\x7f]/, /\ufffd(?!$)/];
  return traits.filter((trait) => trait.test(sample.toString())).length > 1;
}

/** Undefined for Linux. A file of no known format may be a raw binary. */
export function programOf(path: string, image: Image): Program | undefined {
  if (image.format === 'ELF') return { kind: 'ELF', elf: readElf(path, image.size) };
  if (image.payload) return { kind: 'wrapped', payload: image.payload };
  return image.format === 'unknown' ? { kind: 'raw' } : undefined;
}

/** Why nothing can start the file, in words that follow its name. */
export function flawOf(path: string, image: Image): string | undefined {
  const { size, fullSize = 0 } = image;
  if (size === 0) return 'is empty';
  if (size < fullSize) return `is cut short: it has ${size} of ${fullSize} bytes`;
  const program = programOf(path, image);
  if (program?.kind !== 'raw') return program?.kind === 'ELF' ? program.elf.flaw : undefined;
  const sample = sampleOf(path, image).toString('latin1');
  if (ELF_MAGIC.startsWith(sample)) return `is cut short: it has only ${size} bytes`;
  const [, other] = OTHER_FILES.find(([start]) => start.test(sample)) ?? [];
  if (other) return `is ${other}, and nothing that novaboot can start by itself`;
  if (!isBinary(path, image)) return 'is text, and no program';
  return /\.(elf|axf)$/i.test(path) ? 'is no ELF file' : undefined;
}
