// A script, once parsed and combined with the settings. Plain data: every later phase reads it.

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
  /** The name in the script, if a snapshot had to give the file another. */
  readonly writtenAs?: string;
}

/** An image that the server writes to the board. `name` chooses among its ways to do that. */
export interface Flash extends Module {
  readonly name?: string;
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
  readonly generation: readonly GenerationStep[];
  readonly uboot: readonly UbootStep[];
  /** The EXITON lines, which add up. */
  readonly exitOn: readonly string[];
  readonly variables: Readonly<Partial<Record<string, string>>>;
}
