// A read-only TFTP server for ports other than 69, the only one on which dnsmasq listens.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../../../process/deadline.ts';
import { causeOf, errorCode, Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { Scope } from '../../runtime/scope.ts';
import * as tftp from './tftp-packets.ts';

export const NOT_SERVED = 'only named files are served, so it may need a copy line';
const DEFAULT_BLOCK_SIZE = 512;
/** The largest block that fits an Ethernet frame. */
const MAX_BLOCK_SIZE = 1468;
const MAX_TRANSFERS = 50;
const RESEND_MS = 1000;
const TRIES = 6;

/** Resolves to false if the client gave up or went silent. */
async function deliver(socket: Socket, packet: Buffer, block: number): Promise<boolean> {
  const acknowledgement = tftp.numberedPacket(tftp.Opcode.ack, block, Buffer.alloc(0));
  const answered = new Promise<boolean>((resolve) => {
    socket.removeAllListeners('message').on('message', (answer) => {
      if (answer[1] === tftp.Opcode.error) resolve(false);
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

async function sendFile(
  socket: Socket,
  file: number,
  { options }: tftp.TftpRequest,
): Promise<boolean> {
  const stats = fstatSync(file);
  if (!stats.isFile()) throw new Error('it is not a file');
  const wanted = Math.trunc(Number(options.get('blksize')));
  const agreed = {
    ...(wanted >= 8 && { blksize: Math.min(wanted, MAX_BLOCK_SIZE) }),
    ...(options.has('tsize') && stats.size > 0 && { tsize: stats.size }),
  };
  const hasOptions = Object.keys(agreed).length > 0;
  if (hasOptions && !(await deliver(socket, tftp.optionsPacket(agreed), 0))) return false;
  const buffer = Buffer.alloc(agreed.blksize ?? DEFAULT_BLOCK_SIZE);
  for (let block = 1; ; block++) {
    const data = buffer.subarray(0, readSync(file, buffer));
    const packet = tftp.numberedPacket(tftp.Opcode.data, block, data);
    if (!(await deliver(socket, packet, block))) return false;
    if (data.length < buffer.length) return true;
  }
}

async function answer(
  scope: Scope,
  root: string,
  request: tftp.TftpRequest,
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
    const code = isRefused ? tftp.ErrorCode.denied : tftp.ErrorCode.notFound;
    await new Promise((sent) => socket.send(tftp.errorPacket(code, causeOf(error)), sent));
  } finally {
    if (file !== undefined) closeSync(file);
    socket.close();
  }
}

export async function startTftpServer(scope: Scope, root: string, port: number): Promise<void> {
  const server = createSocket('udp4');
  let transfers = 0;
  server.on('message', (packet, client) => {
    const request = tftp.parseRequest(packet);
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
