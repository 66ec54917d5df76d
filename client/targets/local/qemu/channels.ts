// QEMU's channels for data: the ports of a virtio serial device, each with a socket at our end.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { basename, join } from 'node:path';
import { causeOf, Failure } from '../../../../text/failure.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import { makeSocketFolder } from '../../lab/login/socket-folder.ts';
import type { Channel } from '../../target.ts';
import { escapeCommas } from './load-flags.ts';

const PORTS = ['novaboot-1', 'novaboot-2', 'novaboot-3'];
/** With these, the devices must be as they were before, or we cannot tell which machine it is. */
const FIXES_MACHINE = /^--?(loadvm|incoming|readconfig)$/;
/** The fewest virtio devices that one of the machines without PCI has room for. */
const MMIO_SLOTS = 4;

export interface Channels {
  readonly flags: readonly string[];
  open(): Promise<Channel>;
}

/** Undefined unless the machine is known to have the bus, since QEMU would refuse to start. */
function deviceFor([program = '', ...flags]: readonly string[]): string | undefined {
  if (flags.some((flag) => FIXES_MACHINE.test(flag))) return undefined;
  const machine = flags
    .filter((_, index) => /^--?(M|machine)$/.test(flags[index - 1] ?? ''))
    .flatMap((value) => /(?:^|(?:^|,)type=)([\w.-]+)(?:,|$)/.exec(value)?.[1] ?? [])
    .at(-1);
  const name = basename(program);
  if (/^qemu-system-(x86_64|i386)$/.test(name))
    return /^(pc|q35)/.test(machine ?? 'pc') ? 'virtio-serial-pci' : undefined;
  const hasSlots =
    /^qemu-system-(arm|aarch64|riscv\d+)$/.test(name) &&
    /^(virt($|-)|vexpress)/.test(machine ?? '');
  const taken = flags.filter((flag) => /^(virtio|vhost)-[\w-]+-device/.test(flag)).length;
  return hasSlots && taken < MMIO_SLOTS ? 'virtio-serial-device' : undefined;
}

/** What comes before the line is left of the port's last transfer. */
function skipPast(socket: Socket, line: string): Promise<void> {
  return new Promise((resolve) => {
    let seen = Buffer.alloc(0);
    const look = (chunk: Buffer): void => {
      seen = Buffer.concat([seen.subarray(-line.length), chunk]);
      const at = seen.indexOf(line);
      if (at < 0) return;
      socket.off('data', look).pause();
      socket.unshift(seen.subarray(at + line.length));
      resolve();
    };
    socket.on('data', look);
  });
}

/** `command` is QEMU's whole command line so far. */
export function planChannels(scope: Scope, command: readonly string[]): Channels {
  const device = deviceFor(command);
  if (!device) {
    const failure = new Failure('this QEMU machine is not known to take a virtio device');
    return { flags: [], open: () => Promise.reject(failure) };
  }
  const folder = makeScratchFolder(scope, makeSocketFolder());
  const free = new Set(PORTS);
  const portFlags = (name: string): string[] => [
    ...[
      '-chardev',
      `socket,id=${name},path=${escapeCommas(join(folder, name))},server=on,wait=off`,
    ],
    ...['-device', `virtserialport,bus=novaboot.0,chardev=${name},name=${name}`],
  ];
  const open = async (): Promise<Channel> => {
    // Ports take turns, so that the guest has long seen the end of a port's last connection.
    const [name] = free;
    if (name === undefined) throw new Failure("QEMU's virtio ports are all in use");
    free.delete(name);
    const stream = connect({ path: join(folder, name), allowHalfOpen: true });
    stream.on('close', () => free.add(name));
    await once(stream, 'connect').catch((error: unknown) => {
      throw new Failure(`cannot reach QEMU's virtio port: ${causeOf(error)}`);
    });
    const secret = crypto.randomUUID().replaceAll('-', '');
    const connected = skipPast(stream, `${secret}\n`);
    return { boardEnd: { kind: 'virtio', name }, secret, connected, stream };
  };
  // Port 0 is kept for a console. Each further port costs the guest's boot two queues.
  const bus = ['-device', `${device},id=novaboot,max_ports=${PORTS.length + 1}`];
  return { flags: [...bus, ...PORTS.flatMap(portFlags)], open };
}
