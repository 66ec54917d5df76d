// What the options of a batch mean for each of its runs.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, extname, isAbsolute, join, normalize } from 'node:path';
import { MAX_LABEL_LENGTH } from '../../../shell/protocol.ts';
import { withGiven } from '../../options/read-settings.ts';
import { type Requests, requestsOf } from '../../options/requests/all.ts';
import type { Step } from '../../options/requests/system.ts';
import { usageError } from '../../runtime/exit-status.ts';
import { beginningOf } from '../../runtime/text-file.ts';

/** Without a limit, one run that hangs would keep the batch from ending. */
const DEFAULT_TIMEOUT_SECONDS = 600;
/** What Node makes of such a byte in an argument. */
const NOT_UTF8 = '\ufffd';
/** These are about the whole batch. */
const NOT_FOR_A_RUN = ['junit', 'label', 'quiet'];
/** With any of these, all runs deploy to the same place. */
const SHARED_PLACES = ['copy', 'tftp', 'tftp-port', 'dhcp-tftp', 'iso'] as const;

export function checkBatch({ scripts, steps, options }: Requests): void {
  if (scripts.length === 0 || scripts.includes('-'))
    throw usageError('--each needs the names of scripts or images');
  if (options.log !== undefined)
    throw usageError("--log is for one run; with --each, --results=DIR keeps each run's console");
  const leaves = (path: string): boolean => isAbsolute(path) || /^\.\.(\/|$)/.test(normalize(path));
  if (steps.some(({ kind }) => kind === 'get') && options.results === undefined)
    throw usageError('with --each, --get needs --results=DIR, where each run has a folder');
  if (steps.some((step) => step.kind === 'get' && leaves(step.local)))
    throw usageError("with --each, --get's local name must lie inside the run's own folder");
}

/** How many runs may have a board, or wait for one, at once. */
export function jobsFor({ options, route, holdAround }: Requests): number {
  const hasOnePlace = SHARED_PLACES.some((name) => options[name] !== undefined);
  if (holdAround || hasOnePlace || route.target === 'other') return 1;
  if (options.jobs !== undefined) return Number(options.jobs);
  if (route.target === 'lab') return Infinity;
  return Math.max(1, Math.floor(availableParallelism() / (Number(options.cpus) || 1)));
}

/** `folder` is where the run's --get puts its files. */
export function requestsFor(batch: Requests, name: string, folder: string = ''): Requests {
  const given = [
    { name: 'exiton-timeout', value: String(DEFAULT_TIMEOUT_SECONDS) },
    ...batch.given.filter((option) => !NOT_FOR_A_RUN.includes(option.name)),
    { name: 'label', value: name.replaceAll(NOT_UTF8, '?').slice(-MAX_LABEL_LENGTH) },
  ];
  const requests = requestsOf(withGiven({ ...batch, scripts: [name] }, given));
  const inFolder = (step: Step): Step =>
    step.kind === 'get' ? { ...step, local: join(folder, step.local.replace(/^\.$/, '/')) } : step;
  const steps = requests.steps.map(inFolder);
  return { ...requests, steps, outputs: { ...requests.outputs, steps } };
}

/**
 * A script runs commands on this machine, so text that someone has handed in among programs must not
 * be taken for one. Returns the text files whose like, by extension or else by name, are mostly images.
 */
export function impostorsAmong(names: readonly string[]): Set<string> {
  const kindOf = (name: string): string => extname(name) || basename(name);
  const texts: string[] = [];
  const balances = new Map<string, number>();
  for (const name of names) {
    const beginning = beginningOf(name);
    if (beginning === '') continue;
    const isImage = beginning.includes('\0');
    if (!isImage) texts.push(name);
    balances.set(kindOf(name), (balances.get(kindOf(name)) ?? 0) + (isImage ? 1 : -1));
  }
  return new Set(texts.filter((name) => (balances.get(kindOf(name)) ?? 0) >= 0));
}

/** Reading a pipe or a device could stop all runs. An empty script would judge what the board has. */
export function requirePlainFile(name: string): void {
  const stats = statSync(name, { throwIfNoEntry: false });
  if (!stats && name.includes(NOT_UTF8))
    throw usageError(`${name}: its name is not UTF-8; rename it`);
  if (stats && !stats.isFile() && !stats.isDirectory())
    throw usageError(`${name} is no plain file`);
  if (stats?.isFile() && stats.size === 0) throw usageError(`${name} is empty`);
}
