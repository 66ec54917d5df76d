// ssh2's SFTP server, on a pipe. Its public API has it only inside a whole SSH server, so this
// stands in for the SSH channel. test/shell/upload/copy-tools.test.ts fails if an upgrade changes that.
import type { Readable, Writable } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';

type Server = SFTPWrapper & { push(bytes: Buffer): void };
type ServerClass = new (client: object, channel: object, settings: object) => Server;

const PACKET = { version: 2, extendedReply: 201 } as const;
const UNSUPPORTED = 8;
/** ssh2 offers no extension. With this one, OpenSSH writes in pieces eight times as large. */
const LIMITS = 'limits@openssh.com';
const MAX_PACKET_BYTES = 256 << 10;
const MAX_WRITE_BYTES = MAX_PACKET_BYTES - 1024;
export const MAX_HANDLES = 100;

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function counted(...parts: Uint8Array[]): Buffer {
  const bytes = Buffer.concat(parts);
  return Buffer.concat([uint32(bytes.length), bytes]);
}

function offeringLimits(version: Buffer): Buffer {
  return counted(version.subarray(4), ...[LIMITS, '1'].map((text) => counted(Buffer.from(text))));
}

function limitsReply(id: number): Buffer {
  const limits = [MAX_PACKET_BYTES, MAX_WRITE_BYTES, MAX_WRITE_BYTES, MAX_HANDLES];
  const uint64s = limits.flatMap((limit) => [uint32(0), uint32(limit)]);
  return counted(Buffer.of(PACKET.extendedReply), uint32(id), ...uint64s);
}

export interface PipedSftp {
  readonly sftp: SFTPWrapper;
  /** Emits the requests. `settle` is awaited after each piece of input. Fails on a bad packet. */
  serve(input: Readable, settle: () => Promise<void>): Promise<void>;
}

export async function sftpOnPipe(output: Writable): Promise<PipedSftp> {
  // @ts-expect-error -- ssh2 has no types for its inner files.
  const { SFTP } = (await import('ssh2/lib/protocol/SFTP.js')) as { SFTP: ServerClass };
  const protocol = {
    channelData: (_: number, bytes: Buffer) =>
      output.write(bytes[4] === PACKET.version ? offeringLimits(bytes) : bytes),
    channelClose: () => {},
  };
  const outgoing = { id: 0, state: 'open', window: Infinity, packetSize: Infinity };
  const sftp = new SFTP({ _protocol: protocol }, { outgoing }, { server: true });
  sftp.on('EXTENDED', (id: number, name: string) =>
    name === LIMITS ? output.write(limitsReply(id)) : sftp.status(id, UNSUPPORTED),
  );
  return {
    sftp,
    async serve(input, settle) {
      for await (const bytes of input) {
        // Without a listener, its error event throws.
        sftp.push(bytes as Buffer);
        await settle();
        // A client that does not read would make the replies pile up.
        if (output.writableNeedDrain) await new Promise((done) => output.once('drain', done));
      }
    },
  };
}
