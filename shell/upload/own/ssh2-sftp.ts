// ssh2's SFTP server, on a pipe. Its public API has it only inside a whole SSH server, so this
// stands in for the SSH channel. test/shell/upload/copy-tools.test.ts fails if an upgrade changes that.
import type { Readable, Writable } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';

type Server = SFTPWrapper & { push(bytes: Buffer): void };
type ServerClass = new (client: object, channel: object, settings: object) => Server;

export interface PipedSftp {
  readonly sftp: SFTPWrapper;
  /** Emits the requests. `settle` is awaited after each piece of input. Fails on a bad packet. */
  serve(input: Readable, settle: () => Promise<void>): Promise<void>;
}

export async function sftpOnPipe(output: Writable): Promise<PipedSftp> {
  // @ts-expect-error -- ssh2 has no types for its inner files.
  const { SFTP } = (await import('ssh2/lib/protocol/SFTP.js')) as { SFTP: ServerClass };
  const protocol = {
    channelData: (_: number, bytes: Buffer) => output.write(bytes),
    channelClose: () => {},
  };
  const outgoing = { id: 0, state: 'open', window: Infinity, packetSize: Infinity };
  const sftp = new SFTP({ _protocol: protocol }, { outgoing }, { server: true });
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
