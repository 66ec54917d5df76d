// TFTP's packets (RFC 1350), with the options blksize and tsize (RFC 2347 to 2349).

export const Opcode = { read: 1, write: 2, data: 3, ack: 4, error: 5, options: 6 } as const;
export const ErrorCode = { notFound: 1, denied: 2 } as const;

export interface TftpRequest {
  readonly isWrite: boolean;
  readonly name: string;
  /** By lower-case name. */
  readonly options: ReadonlyMap<string, string>;
}

export function parseRequest(packet: Buffer): TftpRequest | undefined {
  const opcode = packet.length > 2 ? packet.readUInt16BE(0) : undefined;
  const [name, mode, ...rest] = packet.toString('utf8', 2).split('\0');
  if ((opcode !== Opcode.read && opcode !== Opcode.write) || !name || !mode) return undefined;
  const options = new Map<string, string>();
  for (let at = 0; at + 1 < rest.length; at += 2) {
    options.set(rest[at]?.toLowerCase() ?? '', rest[at + 1] ?? '');
  }
  return { isWrite: opcode === Opcode.write, name, options };
}

/** Block numbers start again at 0, as bootloaders expect of a file over 32 MB. */
export function numberedPacket(opcode: number, number: number, body: Buffer): Buffer {
  return Buffer.concat([Buffer.from([0, opcode, (number >> 8) & 0xff, number & 0xff]), body]);
}

export function errorPacket(code: number, message: string): Buffer {
  return numberedPacket(Opcode.error, code, Buffer.from(`${message}\0`));
}

export function optionsPacket(options: Record<string, number>): Buffer {
  const fields = Object.entries(options).map(([name, value]) => `${name}\0${value}\0`);
  return Buffer.from(`\0${String.fromCharCode(Opcode.options)}${fields.join('')}`);
}
