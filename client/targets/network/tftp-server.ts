// A read-only TFTP server for ports other than 69, the only one on which dnsmasq listens.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../../../process/deadline.ts';
import { causeOf, errorCode, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';

export const NOT_SERVED = 'only named files are served, so it may need a copy line';
const DEFAULT_BLOCK_SIZE = 512;
/** The largest block that fits an Ethernet frame. */
const MAX_BLOCK_SIZE = 1468;
const MAX_TRANSFERS = 50;
const RESEND_MS = 1000;
const TRIES = 6;

// TFTP's packets (RFC 1350), with the options blksize and tsize (RFC 2347 to 2349).

export const Opcode = { read: 1, write: 2, data: 3, ack: 4, error: 5, options: 6 } as const;
const ErrorCode = { notFound: 1, denied: 2 } as const;

interface TftpRequest {
  readonly isWrite: boolean;
  readonly name: string;
  /** By lower-case name. */
  readonly options: ReadonlyMap<string, string>;
}

function parseRequest(packet: Buffer): TftpRequest | undefined {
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

function errorPacket(code: number, message: string): Buffer {
  return numberedPacket(Opcode.error, code, Buffer.from(`${message}\0`));
}

function optionsPacket(options: Record<string, number>): Buffer {
  const fields = Object.entries(options).map(([name, value]) => `${name}\0${value}\0`);
  return Buffer.from(`\0${String.fromCharCode(Opcode.options)}${fields.join('')}`);
}

/** Resolves to false if the client gave up or went silent. */
async function deliver(socket: Socket, packet: Buffer, block: number): Promise<boolean> {
  const acknowledgement = numberedPacket(Opcode.ack, block, Buffer.alloc(0));
  const answered = new Promise<boolean>((resolve) => {
    socket.removeAllListeners('message').on('message', (answer) => {
      if (answer[1] === Opcode.error) resolve(false);
      if (acknowledgement.equals(answer.subarray(0, 4))) resolve(true);
    });
  });
  for (let tries = 0; tries < TRIES; tries++) {
    socket.send(packet);
    const isTaken = await within(RESEND_MS, answered);
    if (isTaken !== undefined) return isTaken;
  }
  return false;
}

async function sendFile(socket: Socket, file: number, { options }: TftpRequest): Promise<boolean> {
  const stats = fstatSync(file);
  if (!stats.isFile()) throw new Error('it is not a file');
  const wanted = Math.trunc(Number(options.get('blksize')));
  const agreed = {
    ...(wanted >= 8 && { blksize: Math.min(wanted, MAX_BLOCK_SIZE) }),
    ...(options.has('tsize') && stats.size > 0 && { tsize: stats.size }),
  };
  const hasOptions = Object.keys(agreed).length > 0;
  if (hasOptions && !(await deliver(socket, optionsPacket(agreed), 0))) return false;
  const buffer = Buffer.alloc(agreed.blksize ?? DEFAULT_BLOCK_SIZE);
  for (let block = 1; ; block++) {
    const data = buffer.subarray(0, readSync(file, buffer));
    const packet = numberedPacket(Opcode.data, block, data);
    if (!(await deliver(socket, packet, block))) return false;
    if (data.length < buffer.length) return true;
  }
}

async function answer(
  scope: Scope,
  root: string,
  request: TftpRequest,
  client: RemoteInfo,
): Promise<void> {
  const { name, isWrite } = request;
  const isRefused = isWrite || name.split('/').includes('..');
  const path = join(root, name);
  const socket = createSocket('udp4').on('error', () => {});
  let file: number | undefined;
  try {
    socket.connect(client.port, client.address);
    await once(socket, 'connect');
    if (isRefused) throw new Error('access denied');
    file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    if (await sendFile(socket, file, request)) scope.io.say(`sent ${name} to ${client.address}`);
  } catch (error) {
    const advice = errorCode(error) === 'ENOENT' ? `; ${NOT_SERVED}` : '';
    scope.io.say(`cannot send ${name} to ${client.address}: ${causeOf(error)}${advice}`);
    const code = isRefused ? ErrorCode.denied : ErrorCode.notFound;
    await new Promise((sent) => socket.send(errorPacket(code, causeOf(error)), sent));
  } finally {
    if (file !== undefined) closeSync(file);
    socket.close();
  }
}

export async function startTftpServer(scope: Scope, root: string, port: number): Promise<void> {
  const server = createSocket('udp4');
  let transfers = 0;
  server.on('message', (packet, client) => {
    const request = parseRequest(packet);
    if (!request || transfers >= MAX_TRANSFERS) return;
    transfers++;
    void answer(scope, root, request, client)
      .catch(() => {})
      .finally(() => transfers--);
  });
  await once(server.bind(port), 'listening').catch((error: unknown) => {
    const message = `cannot serve TFTP on port ${port}: ${causeOf(error)}; try another --tftp-port`;
    throw new Failure(message, ExitStatus.localFault);
  });
  scope.defer(() => server.close());
}
