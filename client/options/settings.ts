import type { GivenOption } from '../../text/getopt.ts';
import type { Variables } from '../config/variables.ts';
import type { Options } from './table.ts';

/** What configuration files define, in Perl or INI. */
export interface Configuration {
  readonly qemu: string;
  readonly genisoimage?: string;
  /** All that the files define, under the names that they use. */
  readonly variables: Variables;
  /** Whether any of the files was Perl. */
  readonly ranPerl: boolean;
}

/** The configuration, the environment and the command line, read once. */
export interface Settings {
  /** With the configuration's defaults filled in, and checked for conflicts and bad numbers. */
  readonly options: Options;
  /** The same in order, targets expanded: `--expect` and `--send` depend on it. */
  readonly given: readonly GivenOption[];
  readonly scripts: readonly string[];
  readonly config: Configuration;
}
