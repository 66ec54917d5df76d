// A FIT image is a device tree whose properties hold the kernel and its companions.
import { readBytes } from './read-bytes.ts';

export const FDT_MAGIC = 0xd00dfeed;

const Token = { beginNode: 1, endNode: 2, property: 3, nothing: 4 } as const;
const MAX_NAME_BYTES = 256;
/** A real image has a few hundred. */
const MAX_TOKENS = 100_000;

/** A stretch of a file. */
export interface Extent {
  readonly offset: number;
  readonly size: number;
}

/** The kernel inside a FIT or a uImage. Its traits have the names that mkimage gives them. */
export interface Payload extends Extent {
  readonly system: string;
  readonly processor?: string;
  readonly name: string;
  readonly isStandalone: boolean;
  readonly compression: string;
  readonly start: number;
  readonly entry: number;
}

const padded = (size: number): number => size + (-size & 3);

function numberAt(path: string, offset: number): number {
  return readBytes(path, offset, 4).readUInt32BE();
}

function textAt(path: string, offset: number): string {
  return readBytes(path, offset, MAX_NAME_BYTES).toString('latin1').replace(/\0.*/s, '');
}

/** Where each property's value lies, by its path: `/images/kernel/data`. */
function propertiesOf(path: string): Map<string, Extent> {
  const properties = new Map<string, Extent>();
  const names = numberAt(path, 12);
  const nodes: string[] = [];
  for (let at = numberAt(path, 8), count = 0; count < MAX_TOKENS; count++) {
    const token = numberAt(path, at);
    at += 4;
    if (token === Token.beginNode) {
      const name = textAt(path, at);
      nodes.push(name);
      at += padded(name.length + 1);
    } else if (token === Token.property) {
      const size = numberAt(path, at);
      const name = textAt(path, names + numberAt(path, at + 4));
      properties.set([...nodes, name].join('/'), { offset: at + 8, size });
      at += 8 + padded(size);
    } else if (token === Token.endNode) nodes.pop();
    else if (token !== Token.nothing) break;
  }
  return properties;
}

/** The parts of the default configuration. */
export function readFit(path: string): { kernel?: Payload; ramdisk?: Extent; fullSize: number } {
  const properties = propertiesOf(path);
  const read = <T>(name: string, reader: (path: string, offset: number) => T): T | undefined => {
    const value = properties.get(name);
    return value && reader(path, value.offset);
  };
  const addressOf = (name: string): number => {
    const { offset = 0, size = 0 } = properties.get(name) ?? {};
    return parseInt(`0${readBytes(path, offset, Math.min(size, 8)).toString('hex')}`, 16);
  };
  const treeSize = numberAt(path, 4);
  const dataOf = (image: string): Extent | undefined => {
    const size = read(`${image}/data-size`, numberAt);
    if (size === undefined) return properties.get(`${image}/data`);
    // `mkimage -E` puts the data behind the tree.
    const behindTree = padded(treeSize) + (read(`${image}/data-offset`, numberAt) ?? 0);
    return { offset: read(`${image}/data-position`, numberAt) ?? behindTree, size };
  };
  const configuration = `/configurations/${read('/configurations/default', textAt)}`;
  const imageFor = (role: string): string => `/images/${read(`${configuration}/${role}`, textAt)}`;
  const image = imageFor(properties.has(`${configuration}/standalone`) ? 'standalone' : 'kernel');
  const data = dataOf(image);
  const kernel = data && {
    ...data,
    system: read(`${image}/os`, textAt) ?? 'linux',
    processor: read(`${image}/arch`, textAt),
    name: read(`${image}/description`, textAt) ?? '',
    isStandalone: read(`${image}/type`, textAt) === 'standalone',
    compression: read(`${image}/compression`, textAt) ?? 'none',
    start: addressOf(`${image}/load`),
    entry: addressOf(`${image}/entry`),
  };
  const fullSize = Math.max(treeSize, data ? data.offset + data.size : 0);
  return { kernel, ramdisk: dataOf(imageFor('ramdisk')), fullSize };
}
