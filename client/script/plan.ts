// A script, once parsed and combined with the settings. Plain data: every later phase reads it.
import type { DiskRole } from '../../shell/protocol.ts';

/** A folder that joins the initrd. */
export interface Overlay {
  /** Relative to the plan's build folder, or absolute. */
  readonly folder: string;
  /** Absolute, in the booted system. */
  readonly destination: string;
}

export interface Module {
  /** Relative to the plan's build folder, or absolute. */
  readonly file: string;
  /** As written, without surrounding whitespace; may be empty. */
  readonly args: string;
  /** For errors: `linux:3`, or the option that added it. */
  readonly where: string;
  /** What the file is made from, for an `overlay` line. */
  readonly overlay?: Overlay;
  /** One of our own archives. Like an overlay, it joins a ramdisk inside the kernel's image. */
  readonly isAddition?: true;
  /** The name in the script, if a snapshot had to give the file another. */
  readonly writtenAs?: string;
  /** The file is the admin's, in the board's tftproot, and is not uploaded. */
  readonly isOnServer?: true;
}

/** An image that the server writes to the board. `name` chooses among its ways to do that. */
export interface Flash extends Module {
  readonly name?: string;
}

/** What a `root` or `modules` line names. */
export interface SystemPart {
  /** Absolute. */
  readonly path: string;
  readonly where: string;
}

export interface Root extends SystemPart {
  /** QEMU lends the guest this machine's own files, and no disk is made. */
  readonly isThisMachine?: true;
}

/** A folder of this machine that QEMU's guest may write. */
export interface Share extends SystemPart {
  /** Absolute, in the booted system. */
  readonly destination: string;
}

/** Modules that depmod has indexed. */
export interface ModuleTree extends SystemPart {
  /** It becomes /lib/modules/RELEASE, and has the release for its name. */
  readonly folder: string;
}

/** An image that the booted system gets as a disk, and cannot change. */
export interface Disk extends SystemPart {
  /** Differs whenever the content may. */
  readonly version: string;
  /** The number of the partition that holds the system; 0 if there is no partition table. */
  readonly partition?: number;
}

export type GenerationStep = { readonly where: string } & (
  | { readonly kind: 'heredoc'; readonly file: string; readonly content: Buffer }
  | { readonly kind: 'output'; readonly file: string; readonly command: string }
  | { readonly kind: 'run'; readonly command: string }
);

export interface UbootStep {
  /** A U-Boot command or, with `fromShell`, an sh command that prints one. */
  readonly command: string;
  readonly fromShell: boolean;
  /** Relative to the build folder. */
  readonly saveTo?: string;
  /** Set by `uboot:Ns`. */
  readonly timeoutSeconds?: number;
  readonly where: string;
}

export interface BootPlan {
  /** `--name`, or the script's base name. */
  readonly name: string;
  /** The script as the user named it. */
  readonly scriptPath: string;
  /** Absolute; commands see it as SRCDIR. */
  readonly sourceDir: string;
  /** Absolute, with BUILDDIR applied. The client never changes its own working folder. */
  readonly buildDir: string;
  /** Holds the plan's files in place of the build folder, once they are pinned. */
  readonly snapshotDir?: string;
  /** In load order, the kernel first. */
  readonly modules: readonly Module[];
  readonly copies: readonly Module[];
  readonly chainload?: Module;
  readonly flashes: readonly Flash[];
  /** The user named a kernel or its build folder, and no script. */
  readonly isBareKernel?: true;
  /** Those of the kernel's arguments in which no bootloader may expand a variable. */
  readonly literalWords?: readonly string[];
  /** The user named a program or a system other than Linux, and no script. */
  readonly isBareProgram?: true;
  readonly root?: Root;
  /** Absent if there is none. */
  readonly shares?: readonly Share[];
  readonly kernelModules?: SystemPart;
  /** What the script's own line names, to which --modules may add. */
  readonly scriptModules?: SystemPart;
  readonly moduleTree?: ModuleTree;
  /** The images made of the root and that tree. Set, if empty, also when the root is the server's own. */
  readonly disks?: Readonly<Partial<Record<DiskRole, Disk>>>;
  readonly generation: readonly GenerationStep[];
  readonly uboot: readonly UbootStep[];
  /** The EXITON lines, which add up. */
  readonly exitOn: readonly string[];
  readonly variables: Readonly<Partial<Record<string, string>>>;
}
