import { existsSync, statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { suggestion } from '../../text/suggest.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Io } from '../runtime/io.ts';
import type { Scope } from '../runtime/scope.ts';
import { readTextFile } from '../runtime/text-file.ts';
import type { ScriptRequest } from '../options/requests/script.ts';
import { splitLines } from '../script/lines.ts';
import { makePlan } from '../script/make-plan.ts';
import { KEYWORDS, LATER_KEYWORDS, parseScript, type Script } from '../script/parse.ts';
import type { BootPlan } from '../script/plan.ts';
import { refuseSwallowedScript } from '../script/swallowed.ts';
import { PROGRAM_NAME, readBytes } from './kernel/read-bytes.ts';

/** A script reads as one in the older syntax if its only keyword is mistyped, or is a later one. */
function warnOfUnmeantSyntax(io: Io, { loads }: Script, { buildDir }: BootPlan): void {
  const isMissing = (file: string): boolean => !existsSync(resolve(buildDir, file));
  const [first] = loads;
  const later = loads.find(({ file, args }) => LATER_KEYWORDS.includes(file) && args !== '');
  if (later && isMissing(later.file)) {
    io.warn(
      `${later.where}: taking '${later.file}' for a file name; start the other lines with load`,
    );
  } else if (first?.args && isMissing(first.file)) {
    const advice = suggestion(first.file, KEYWORDS);
    if (advice) io.warn(`${first.where}: taking '${first.file}' for a file name${advice}`);
  }
}

/** Each line is `flash IMAGE`, the images exist, and the older syntax would find no file to load. */
function canOnlyMeanFlash({ usesKeywords, loads, generation }: Script, plan: BootPlan): boolean {
  const exists = (file = ''): boolean => file !== '' && existsSync(resolve(plan.buildDir, file));
  if (usesKeywords || loads.length === 0 || generation.length > 0 || exists('flash')) return false;
  return loads.every(({ file, args }) => file === 'flash' && exists(args.split(/[ \t]/)[0]));
}

/** Telling kernels apart takes zlib, which a run with a plain script need not load. */
function mayBeKernel(path: string, { kernel }: ScriptRequest): boolean {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return stats.isDirectory();
    const head = readBytes(path, 0, Math.min(stats.size, 4096)).toString('latin1');
    // An empty script just resets the board, and scripts seldom have an extension.
    const isNamedSo = PROGRAM_NAME.test(path) || (head === '' && extname(path) !== '' && !kernel);
    return isNamedSo || /[\0-\x08\x0e-\x1f\x7f]/.test(head);
  } catch {
    // Reading it as a script will say what is wrong.
    return false;
  }
}

async function readPlan(scope: Scope, path: string, request: ScriptRequest): Promise<BootPlan> {
  const { io } = scope;
  const bare =
    path !== '-' &&
    mayBeKernel(path, request) &&
    (await import('./system/bare-kernel.ts')).bareKernelPlan(path, request);
  if (bare) return bare;
  const lines = splitLines(await readTextFile(io, path, 'script'), path === '-' ? 'stdin' : path);
  const { modifiers } = request;
  const modified = modifiers
    ? await (await import('../script/modify.ts')).modifyLines(scope, lines, modifiers)
    : lines;
  let script = parseScript(modified);
  let plan = makePlan(path, script, request);
  if (canOnlyMeanFlash(script, plan)) {
    script = parseScript(modified, true);
    plan = makePlan(path, script, request);
  }
  if (!script.usesKeywords) warnOfUnmeantSyntax(io, script, plan);
  const crowded = plan.copies.find(({ args }) => args !== '');
  if (crowded)
    throw usageError(`${crowded.where}: copy takes one file; give each a line of its own`);
  return plan;
}

/** One plan for each script. With none named, reads one from stdin, whose path is `-`. */
export async function readPlans(scope: Scope, request: ScriptRequest): Promise<BootPlan[]> {
  if (request.images)
    return [(await import('./images.ts')).planOfImages(await request.images(), request)];
  refuseSwallowedScript(request);
  const plans: BootPlan[] = [];
  for (const path of request.paths.length > 0 ? request.paths : ['-']) {
    plans.push(await readPlan(scope, path, request));
  }
  return plans;
}
