// The states of a board that runs U-Boot, and what can happen to it. table.ts connects them.

export type State =
  /** The reset is under way, and what the board prints may predate it. */
  | 'resetting'
  /** Before U-Boot's banner. */
  | 'firmware'
  /** Between the banner and the countdown. */
  | 'starting'
  | 'countdown'
  | 'menu'
  /** Autoboot has started something, which may yet be a second U-Boot. */
  | 'missed'
  /** At a prompt that the reset may yet take away. */
  | 'parked'
  | 'prompt'
  | 'command'
  /** A command has printed a banner, as `version` does, and as a restart does. */
  | 'suspect'
  | 'downloading'
  /** A download has reported an error. Another network port may still succeed. */
  | 'retrying'
  /** The boot command is running, and the kernel has not started. */
  | 'launching'
  | 'booted'
  /** After the boot, a banner has come that may or may not be the board's own. */
  | 'rebooting'
  /** What we booted is another bootloader, with a countdown of its own. */
  | 'chained'
  /** Nothing that the board does is a failure any more. */
  | 'released';

export type Event =
  /** The board's own banner: the one that it printed after the reset. */
  | 'ownBanner'
  | 'otherBanner'
  /** A banner, from a board whose own we have not seen. */
  | 'banner'
  /** Several of the lines that the board printed as it started. */
  | 'startupLines'
  | 'countdown'
  | 'menu'
  | 'prompt'
  /** A prompt, or a kernel's start, that may predate the reset. */
  | 'earlyPrompt'
  | 'earlyKernel'
  | 'kernel'
  /** U-Boot's crash handler is about to restart the board. */
  | 'crash'
  | 'downloadError'
  /** A download has received data, or turned to another port. */
  | 'headway'
  | 'refusal'
  | 'announcedReboot'
  | 'resetDone'
  /** Time passes. */
  | 'tick'
  /** The board has said nothing for a moment, or for too long. */
  | 'pause'
  | 'silence'
  | 'timeout'
  /** The state's entry in STAYS has run out. */
  | 'overstayed'
  | 'closed';

/** What to type. stop-keys.ts knows the keys. */
export type Action = 'pressGivenKey' | 'pressAnyKey' | 'pressAskedKey' | 'leaveMenu' | 'probe';

export type Fault =
  | 'silence'
  | 'timeout'
  | 'closed'
  | 'restarted'
  | 'crashed'
  | 'autobooted'
  | 'refused'
  | 'returned';
