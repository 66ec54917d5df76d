import type { Settings } from '../settings.ts';

export interface BuildTool {
  readonly program: 'scons' | 'make';
  readonly command: string;
  /** A configured command gets the files as arguments. One given in the option runs as it is. */
  readonly takesFiles: boolean;
}

export interface GenerateRequest {
  /** Whether the script's `run` and `<` commands run. */
  readonly runsCommands: boolean;
  readonly tools: readonly BuildTool[];
}

export function generateRequest({ options, config }: Settings): GenerateRequest {
  const tools = (['scons', 'make'] as const)
    .filter((program) => options[program] !== undefined)
    .map((program) => ({
      program,
      command: options[program] || config.variables[program] || program,
      takesFiles: options[program] === '',
    }));
  return { runsCommands: !options['no-file-gen'], tools };
}
