// How files reach the board's memory.
import type { Image } from '../build/kernel/image.ts';

export interface BootFile {
  /** As the plan has it. */
  readonly name: string;
  readonly where: string;
  /** As the board asks for it. */
  readonly onServer: string;
  /** On this machine. */
  readonly path: string;
  /** Undefined for a file that is not on this machine. */
  readonly image?: Image;
}

/** Where a file went, as far as the board said. */
export interface Loaded {
  readonly start?: number;
  readonly size?: number;
}

export interface Loader {
  /** What to do about a file that has arrived with another checksum. */
  readonly adviceOnChecksum: string;
  /** `address` is in the bootloader's language. Resolves only once the whole file has arrived. */
  load(file: BootFile, address: string): Promise<Loaded>;
}
