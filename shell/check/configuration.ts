import { existsSync } from 'node:fs';
import { causeOf } from '../../text/failure.ts';
import type { ShellConfig } from '../account/config.ts';
import { locateComplaint } from '../account/configured.ts';
import { probe } from '../account/reach.ts';
import { parseServerOptions } from '../protocol.ts';
import { checkCommands } from './commands.ts';
import { fail, type Finding, guarded, ok, type CheckResult, warn } from './finding.ts';
import { checkPrefix } from './prefix.ts';
import { checkBoardSettings, checkHandover, checkSpelling } from './settings.ts';
import { checkShares } from './shares.ts';
import { checkSystem } from './system.ts';

/** sh carries on after `reset_cmd = x` or an unquoted value, and only complains. */
async function checkFile(config: ShellConfig): Promise<CheckResult[]> {
  const { path } = config;
  if (!existsSync(path)) {
    return [fail(`${path} does not exist; write it, with console_cmd at least`)];
  }
  const { errors } = await probe(config, ':');
  const complaint = locateComplaint(path, errors);
  if (complaint) return [fail(`${complaint}; write NAME='VALUE', with no space around =`)];
  return [errors ? warn(`${path} prints "${errors.split('\n')[0]}"; keep it quiet`) : ok(path)];
}

function checkTargetConfig(config: ShellConfig): CheckResult[] {
  const text = config.targetConfig.toString();
  // After a bare --uboot, a client would take an indented line for the prompt.
  const indented = /^[ \t]+(--\S*)/m.exec(text)?.[1];
  if (indented) {
    return [fail(`${indented} is indented, and so is no option; start the line with it`)];
  }
  let options;
  try {
    options = parseServerOptions(text);
  } catch (error) {
    const fix = 'write one option a line, unquoted, and only those that a server may send';
    return [fail(`a client would refuse it (${causeOf(error)}); ${fix}`)];
  }
  if (options.length === 0) return [warn('not set; name the bootloader, such as --uboot')];
  const names = new Set(options.map(({ name }) => `--${name}`));
  return [checkPrefix(config, options) ?? ok([...names].join(' '))];
}

/** A lab need not have the file. */
export async function checkLabConfiguration(config: ShellConfig): Promise<CheckResult[]> {
  const ofFile = existsSync(config.path) ? [checkFile(config), checkSpelling(config)] : [];
  return [
    ...(await Promise.all(ofFile)).flat(),
    ...checkBoardSettings(config),
    ...checkShares(config, 'lab'),
  ];
}

export async function checkConfiguration(config: ShellConfig): Promise<Finding[]> {
  const findings = await Promise.all([
    guarded('configuration', () => checkFile(config)),
    guarded('configuration', () => checkSpelling(config)),
    checkCommands(config),
    checkSystem(config),
    guarded('handover', () => checkHandover(config)),
    guarded('target_config', () => checkTargetConfig(config)),
    guarded('sharing', () => checkShares(config, 'board')),
    guarded('tags', () => (config.tags.length > 0 ? [ok(config.tags.join(' '))] : [])),
  ]);
  return findings.flat();
}
