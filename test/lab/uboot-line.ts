// Real U-Boot in QEMU, with no network, at the end of a simulated serial line.
import { PassThrough, type Readable } from 'node:stream';
import { ubootForPrograms } from './bare-program.ts';
import { start } from './program.ts';
import { type Line, wire } from './serial-board.ts';

function delayed(from: Readable, milliseconds: number) {
  const to = new PassThrough();
  from.on('data', (chunk) => setTimeout(() => to.write(chunk), milliseconds));
  return to;
}

/** Resolves once the board sits at its prompt, and `device` leads to it. */
export async function ubootOnLine(device: string, line: Line & { roundTripMs?: number } = {}) {
  const qemu = start([
    ...['qemu-system-arm', '-M', 'virt', '-m', '512', '-display', 'none', '-nic', 'none'],
    ...['-serial', 'stdio', '-bios', ubootForPrograms()],
  ]);
  await qemu.sees('Hit any key');
  qemu.type('\x03');
  await qemu.sees('=> ');
  if (line.roundTripMs) qemu.streams.stdout = delayed(qemu.streams.stdout, line.roundTripMs);
  await wire(qemu, device, line);
  return qemu;
}
