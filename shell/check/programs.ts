// Looks at a configured command without running it.
import { accessSync, constants } from 'node:fs';
import { ask } from '../../process/tool.ts';
import { errorCode } from '../../text/failure.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { probe } from '../account/reach.ts';
import { inert, simpleCommands } from '../account/sh-words.ts';
import { fail, faultsOr, ok, type CheckResult, warn } from './finding.ts';
import { OWN_DEVICE } from './groups.ts';

interface Expanded {
  readonly words: readonly string[];
  readonly isMissing: boolean;
}

/** Asks the sh that has read the configuration, since only it knows the variables and functions. */
async function expand(config: ShellConfig, written: readonly string[]): Promise<Expanded> {
  const { output } = await probe(config, `set -f -- ${inert(written)}\nnb_report_words "$@"`);
  const [state, ...words] = output.split('\0').slice(0, -1);
  return { words, isMissing: state === 'missing' };
}

function deviceFault(word: string): CheckResult | undefined {
  const device = /\/dev\/(tty\w|serial\/)[^,\s]*/.exec(word)?.[0];
  try {
    if (device) accessSync(device, constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    return errorCode(error) === 'ENOENT'
      ? warn(`${device} is not there; unless it comes with the power, see ls /dev/serial/by-id`)
      : fail(`${device} is closed to this account; as root, write ${OWN_DEVICE}`);
  }
}

export async function checkCommand(config: ShellConfig, script: string): Promise<CheckResult[]> {
  const syntax = await ask(configuredScript('parse'), { NB_PROBE: script });
  if (!syntax.succeeded) {
    return [
      fail(
        `${syntax.errors.replace(/^\/bin\/sh: (-c: line )?\d+: /, '')}; mend it in ${config.path}`,
      ),
    ];
  }
  const commands = await Promise.all(simpleCommands(script).map((words) => expand(config, words)));
  const faults = commands.flatMap(({ words, isMissing }) => [
    isMissing && fail(`cannot run ${words[0]}; install it, or give the full path of an executable`),
    ...words.map(deviceFault),
  ]);
  return faultsOr(faults, ok(script.trim().replace(/\s+/g, ' ')));
}
