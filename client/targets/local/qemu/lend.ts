// Lends the guest this machine's files by 9p, and keeps what it writes in a share harmless.
import { findTool } from '../../../runtime/tools.ts';
import { ROOT_MOUNT_TAG, shareMountTag } from '../../../script/lent.ts';
import type { BootPlan } from '../../../script/plan.ts';
import { escapeCommas } from './load-flags.ts';

/** The numbers of Linux's system calls, and for each the argument that holds a file's mode. */
interface SystemCalls {
  readonly prctl: number;
  readonly fchownat: number;
  readonly chmods: readonly (readonly [call: number, mode: number])[];
  readonly creations: readonly (readonly [call: number, mode: number])[];
}

// chmod, fchmod, fchmodat and fchmodat2; then openat and mknodat.
// prettier-ignore
const SYSTEM_CALLS: Readonly<Partial<Record<string, SystemCalls>>> = {
  x64: { prctl: 157, fchownat: 260, chmods: [[90, 1], [91, 1], [268, 2], [452, 2]], creations: [[257, 3], [259, 2]] },
  arm64: { prctl: 167, fchownat: 54, chmods: [[52, 1], [53, 2], [452, 2]], creations: [[56, 3], [33, 2]] },
};

/** `device` is the bit that both kinds of device have in their type. */
const Mode = { setuid: 0o4000, setgid: 0o2000, device: 0o20000 } as const;
const Code = { load: 0x20, ifEqual: 0x15, ifAnyBit: 0x45, answer: 0x06 } as const;
/** `skip` has the call succeed, and do nothing. */
const Answer = { allow: 0x7fff0000, skip: 0x50000, refuse: 0x50001 } as const;

/** Node cannot set a seccomp filter. Without CAP_FSETID, root's writes clear a setuid bit too. */
const RUN_FILTERED = `
  my ($prctl, $hex) = splice @ARGV, 0, 2;
  my $filter = pack 'H*', $hex;
  my ($drop_capability, $fsetid, $no_new_privileges, $seccomp) = (24, 4, 38, 22);
  syscall $prctl + 0, $drop_capability, $fsetid, 0, 0, 0;
  syscall($prctl + 0, $no_new_privileges, 1, 0, 0, 0) == 0
    && syscall($prctl + 0, $seccomp, 2, pack('S x![P] P', length($filter) / 8, $filter), 0, 0) == 0
    or die "novaboot: cannot guard the shares by seccomp: $!\\n";
  exec { $ARGV[0] } @ARGV or die "novaboot: cannot run $ARGV[0]: $!\\n";`;

export interface Lending {
  /** The words before QEMU's command. */
  readonly guard: readonly string[];
  readonly flags: readonly string[];
}

/** One of BPF's. After a test that fails, `skipped` more are left out. */
function instruction(code: number, operand: number, skipped: number = 0): Buffer {
  const bytes = Buffer.from([code, 0, 0, skipped, 0, 0, 0, 0]);
  bytes.writeUInt32LE(operand, 4);
  return bytes;
}

/** If the call's argument has one of the bits, that is the answer. */
function rule(call: number, argument: number, bits: number, answer: number): Buffer[] {
  return [
    instruction(Code.load, 0),
    instruction(Code.ifEqual, call, 3),
    instruction(Code.load, 16 + 8 * argument),
    instruction(Code.ifAnyBit, bits, 1),
    instruction(Code.answer, answer),
  ];
}

/**
 * QEMU can then make no setuid file and no device, and gives no file away. A chmod to setgid is
 * only skipped, since QEMU makes one for each new folder in a setgid folder.
 */
function filterFor({ fchownat, chmods, creations }: SystemCalls): Buffer {
  const anyPower = Mode.setuid | Mode.setgid | Mode.device;
  return Buffer.concat([
    ...creations.flatMap(([call, mode]) => rule(call, mode, anyPower, Answer.refuse)),
    ...chmods.flatMap(([call, mode]) => rule(call, mode, Mode.setuid, Answer.refuse)),
    ...chmods.flatMap(([call, mode]) => rule(call, mode, Mode.setgid, Answer.skip)),
    instruction(Code.load, 0),
    instruction(Code.ifEqual, fchownat, 1),
    instruction(Code.answer, Answer.skip),
    instruction(Code.answer, Answer.allow),
  ]);
}

/** Empty where there can be none. The filter would disarm the setuid helper of a bridge. */
function guardFor([program = '', ...flags]: readonly string[]): string[] {
  const calls = process.platform === 'linux' ? SYSTEM_CALLS[process.arch] : undefined;
  const perl = findTool('perl');
  const isPlainQemu = /(^|\/)qemu[^/]*$/.test(program);
  if (!calls || !perl || !isPlainQemu || flags.some((flag) => /^bridge\b|,helper=/.test(flag)))
    return [];
  return [perl, '-e', RUN_FILTERED, String(calls.prctl), filterFor(calls).toString('hex')];
}

/** `command` is QEMU's command line so far. */
export function planLending(plan: BootPlan | undefined, command: readonly string[]): Lending {
  const { root, shares = [] } = plan ?? {};
  const guard = shares.length > 0 ? guardFor(command) : [];
  // Unguarded, the guest's modes and links are only noted in the files' extended attributes.
  const model = guard.length > 0 ? 'none' : 'mapped-xattr,fmode=0644,dmode=0755';
  const lend = (path: string, tag: string, access: string): string[] => [
    '-virtfs',
    `local,path=${escapeCommas(path)},mount_tag=${tag},multidevs=remap,security_model=${access}`,
  ];
  const flags = [
    ...(root?.isThisMachine ? lend('/', ROOT_MOUNT_TAG, 'none,readonly=on') : []),
    ...shares.flatMap(({ path }, index) => lend(path, shareMountTag(index), model)),
  ];
  return { guard, flags };
}
