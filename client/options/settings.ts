import type { GivenOption } from '../../text/getopt.ts';
import type { Configuration } from './config/variables.ts';
import type { Options } from './table.ts';

/** The configuration, the environment and the command line, read once. */
export interface Settings {
  /** The options in force: checked, and with the configuration's defaults filled in. */
  readonly options: Options;
  /** The options in the order given, which matters for `--expect` and `--send`. Targets are expanded. */
  readonly given: readonly GivenOption[];
  readonly scripts: readonly string[];
  /** The named target whose options come first. */
  readonly target?: string;
  readonly config: Configuration;
}
