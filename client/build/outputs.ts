// No output of ours replaces an input, or tells what its sources keep private.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  realpathSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, posix, resolve } from 'node:path';
import { causeOf, Failure } from '../../text/failure.ts';
import type { OutputRequest } from '../options/requests/generate.ts';
import { ExitStatus, usageError } from '../runtime/exit-status.ts';
import { plainFileAt, refuseUsersFile } from '../runtime/own-files.ts';
import { namedFiles } from '../script/files.ts';
import type { BootPlan } from '../script/plan.ts';
import { looksLikeScript } from '../script/swallowed.ts';
import { readBytes } from './kernel/read-bytes.ts';

interface NamedPath {
  readonly path: string;
  /** Ends the sentence "will not overwrite PATH, which is". */
  readonly role: string;
}

const LOG_NAME = /\.log(\.(gw)?\d+)?$|^(log|console)(\.txt|\.out)?$/i;
const JUNIT_START = /^(<\?xml.*\?>\s*)?<testsuites?\b/;
const READABLE_BY_ALL = 0o004;
const SEARCHABLE_BY_ALL = 0o001;

/** Follows the links of as much of the path as exists. */
function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    const folder = dirname(path);
    return folder === path ? path : join(realPath(folder), basename(path));
  }
}

/** The same for every name of a file, also of one that is yet to be made. A device has none. */
export function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return realPath(path);
  }
}

function scriptsOf(plans: readonly BootPlan[]): NamedPath[] {
  return plans.map(({ scriptPath }) => ({
    path: scriptPath === '-' ? '/dev/stdin' : scriptPath,
    role: 'a script',
  }));
}

/** The scripts, and all the files that they name. */
export function inputsOf(plans: readonly BootPlan[]): NamedPath[] {
  const files = plans.flatMap((plan) => [
    ...namedFiles(plan).map(({ file, writtenAs = file, where }) => ({
      path: resolve(plan.buildDir, writtenAs),
      where,
    })),
    ...(plan.root ? [plan.root] : []),
  ]);
  return [
    ...scriptsOf(plans),
    ...files.map(({ path, where }) => ({ path, role: `a file of ${where}` })),
  ];
}

/** Returns a check that refuses a path that is, by any link or spelling, one of the inputs. */
export function guardOf(inputs: readonly NamedPath[]): (path: string, writer: string) => void {
  const roles = new Map(inputs.map(({ path, role }) => [identityOf(path), role]));
  roles.delete(undefined);
  return (path, writer) => {
    const role = roles.get(identityOf(path));
    if (role) throw usageError(`${writer}: will not overwrite ${path}, which is ${role}`);
  };
}

function checkReports({ log, junit }: OutputRequest, inputs: readonly NamedPath[]): NamedPath[] {
  const reports: NamedPath[] = [];
  if (junit !== undefined) {
    guardOf(inputs)(junit, '--junit');
    refuseUsersFile(junit, '--junit', () => JUNIT_START.test(readBytes(junit, 0, 200).toString()));
    reports.push({ path: junit, role: 'the report of --junit' });
  }
  if (log !== undefined) {
    guardOf([...inputs, ...reports])(log, '--log');
    const isLog = (): boolean =>
      LOG_NAME.test(basename(realPath(log))) && !looksLikeScript(log, true);
    refuseUsersFile(log, '--log', isLog);
    reports.push({ path: log, role: 'the file of --log' });
  }
  return reports;
}

/** Returns the steps' files here. One that a --get has fetched is no input of a later --put. */
function checkSteps({ steps }: OutputRequest, inputs: readonly NamedPath[]): NamedPath[] {
  const fetched: NamedPath[] = [];
  const sent: NamedPath[] = [];
  for (const step of steps) {
    if (step.kind === 'put') {
      const isFetched = fetched.some(({ path }) => identityOf(path) === identityOf(step.local));
      if (!isFetched) sent.push({ path: step.local, role: 'a file of --put' });
    } else if (step.kind === 'get') {
      const isFolder = existsSync(join(step.local, '/')) || step.local.endsWith('/');
      const path = isFolder ? join(step.local, posix.basename(step.remote)) : step.local;
      guardOf([...inputs, ...sent])(path, '--get');
      refuseUsersFile(path, '--get');
      fetched.push({ path, role: 'a file of --get' });
    }
  }
  return [...sent, ...fetched];
}

/**
 * Refuses a run whose options or script lines would write over an input or a file of the user's.
 * Call it before any of those is opened. `plans` is empty while the scripts have not been read.
 */
export function checkOutputs(request: OutputRequest, plans: readonly BootPlan[]): void {
  const { log, junit, steps, scripts, configurationFiles } = request;
  const generated = plans.flatMap(({ generation, buildDir }) =>
    generation.flatMap((step) => (step.kind === 'run' ? [] : { ...step, buildDir })),
  );
  const saved = plans.flatMap(({ uboot, buildDir }) =>
    uboot.flatMap(({ saveTo: file, where }) => (file ? { file, where, buildDir } : [])),
  );
  const hasReports = (log ?? junit) !== undefined || steps.some(({ kind }) => kind === 'get');
  if (!hasReports && generated.length + saved.length === 0) return;

  const texts = [
    ...scripts.map((path) => ({ path, role: 'a script' })),
    ...scriptsOf(plans),
    ...configurationFiles.map((path) => ({ path, role: 'a configuration file' })),
  ];
  // A script may make the files that it loads.
  const guardTexts = guardOf(texts);
  for (const { file, where, buildDir } of generated) guardTexts(resolve(buildDir, file), where);
  const inputs = [...texts, ...inputsOf(plans)];
  const copied = checkSteps(request, inputs);
  const reports = checkReports(request, [...inputs, ...copied]);
  const guardAll = guardOf([...inputs, ...reports]);
  for (const { file, where, buildDir } of saved) guardAll(resolve(buildDir, file), where);
}

/** Whether this file or folder is closed to some users. */
export function isClosed(stats: Stats): boolean {
  return (stats.mode & (stats.isDirectory() ? SEARCHABLE_BY_ALL : READABLE_BY_ALL)) === 0;
}

/** A closed folder counts only if `output` lies outside it. */
function isPrivate(source: string, output: string): boolean {
  let path = realPath(resolve(source));
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() && !stats?.isDirectory()) return false;
  for (; path !== '/' && !output.startsWith(`${path}/`); path = dirname(path)) {
    if (isClosed(statSync(path))) return true;
  }
  return false;
}

/** Whether a file that is made of these must be closed to other users. */
export function hasPrivateSource(output: string, sources: readonly string[]): boolean {
  const real = realPath(output);
  try {
    return sources.some((source) => isPrivate(source, real));
  } catch {
    return true;
  }
}

/** The same, for a file that may hold any of what these plans name. */
export function holdsPrivateInput(output: string, plans: readonly BootPlan[]): boolean {
  const modules = plans.flatMap(({ kernelModules }) => kernelModules?.path ?? []);
  return hasPrivateSource(output, [...inputsOf(plans).map(({ path }) => path), ...modules]);
}

/** The mode of a new file, or of one that takes the place of `earlier`. */
export function modeFor(isPrivate: boolean, earlier?: string): number {
  const kept = earlier === undefined ? undefined : plainFileAt(earlier)?.mode;
  const mode = kept === undefined ? 0o666 & ~process.umask() : Number(kept);
  return mode & (isPrivate ? 0o700 : 0o777);
}

/** Leaves an empty file of the right mode at `path`, for the content to be written into. */
export function startOutput(path: string, isPrivate: boolean): void {
  const mode = modeFor(isPrivate, path);
  try {
    mkdirSync(dirname(path), { recursive: true });
    if (isPrivate && plainFileAt(path)) chmodSync(path, mode);
    // Opening a pipe twice would end its reader.
    if (plainFileAt(path) || !existsSync(path)) writeFileSync(path, '', { mode });
  } catch (error) {
    throw new Failure(`cannot write ${path}: ${causeOf(error)}`, ExitStatus.localFault);
  }
}
