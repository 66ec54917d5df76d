import { posix } from 'node:path';
import { fromBytes } from '../../text/bytes.ts';
import { excerpt } from '../../text/printable.ts';
import { suggestion } from '../../text/suggest.ts';
import { usageError } from '../runtime/exit-status.ts';
import { derivedName } from './derived-name.ts';
import { heredocOf, type ScriptLine, trimBlanks } from './lines.ts';
import type { Flash, GenerationStep, Module, UbootStep } from './plan.ts';

/** A script of the older syntax may load a file with one of these names. */
export const LATER_KEYWORDS = ['overlay', 'root', 'modules', 'flash'];
export const KEYWORDS = ['load', 'copy', 'chld', 'run', 'uboot', ...LATER_KEYWORDS];
const KEYWORD = new RegExp(`^(${KEYWORDS.join('|')})(?:[ \\t]+|$|(?<=uboot)(?=:))`);

/** What a script says by itself, before any option is applied. */
export interface Script {
  readonly loads: Module[];
  readonly copies: Module[];
  readonly overlays: Module[];
  chainload?: Module;
  readonly flashes: Flash[];
  root?: Module;
  kernelModules?: Module;
  readonly generation: GenerationStep[];
  readonly uboot: UbootStep[];
  readonly exitOn: string[];
  readonly variables: Partial<Record<string, string>>;
  /** Where each variable was last set. */
  readonly places: Partial<Record<string, string>>;
  readonly usesKeywords: boolean;
}

/** The archive that will be made of the folder. */
export function overlayModule(folder: string, place: string | undefined, where: string): Module {
  const destination = posix.resolve('/', place ?? '/');
  const file = derivedName([folder, destination], 'cpio');
  return { file, args: '', where, overlay: { folder, destination } };
}

/** Reads the `DIR [DEST]` of an overlay line. */
function parseOverlayLine(text: string, where: string): Module {
  const [folder = '', place, extra] = text.split(/[ \t]+/);
  if (folder === '') throw usageError(`${where}: a folder is missing after overlay`);
  if (extra !== undefined || text.includes('<')) {
    throw usageError(`${where}: write overlay DIR [DEST]; neither name can hold a space or <`);
  }
  return overlayModule(folder, place, where);
}

/** Takes a final `> FILE` off a command. sh's own `2>FILE`, `>>FILE` and `>&2` stay in it. */
function splitRedirection(text: string): [command: string, saveTo?: string] {
  const start = text.lastIndexOf('>');
  const file = trimBlanks(text.slice(start + 1));
  const before = text.slice(0, Math.max(start, 0));
  const isOurs = start >= 0 && /^[^ \t&'"][^ \t'"]*$/.test(file) && !/(>|[ \t]2)$/.test(before);
  return isOurs ? [trimBlanks(before), file] : [text];
}

/** Reads `uboot[:Ns] COMMAND [> FILE]` and `uboot[:Ns] < SH [> FILE]`. */
function parseUbootLine(text: string, where: string): UbootStep {
  const [keyword = '', rest = ''] = text.split(/[ \t]+(.*)/s);
  const form = /^uboot(?::(\d+(?:\.\d+)?)s)?$/.exec(keyword);
  if (!form) {
    throw usageError(`${where}: cannot parse '${excerpt(keyword)}'; a time-out is uboot:30s`);
  }
  const fromShell = rest.startsWith('<');
  const [command, saveTo] = splitRedirection(fromShell ? trimBlanks(rest.slice(1)) : rest);
  if (command === '') throw usageError(`${where}: a command is missing after uboot`);
  const timeoutSeconds = form[1] === undefined ? undefined : Number(form[1]);
  return { command, fromShell, saveTo, timeoutSeconds, where };
}

/** Reads `FILE ARGS`. */
export function parseModule(text: string, where: string): Module {
  const line = trimBlanks(text);
  if (line === '') throw usageError(`${where}: a file name is missing`);
  const gap = /[ \t]+/.exec(line);
  if (!gap) return { file: line, args: '', where };
  return { file: line.slice(0, gap.index), args: line.slice(gap.index + gap[0].length), where };
}

/** Reads `FILE ARGS`, and notes how the file is made if `<<WORD` or `< COMMAND` follows. */
function parseFile(text: string, { where, body }: ScriptLine, script: Script): Module {
  if (!text.includes('<')) return parseModule(text, where);
  // heredocOf sees no heredoc in a `run` line. With `load` before it, a file may have that name.
  const heredoc = heredocOf(`load ${text}`);
  const [head = '', command] = heredoc ? [heredoc.head.slice(5)] : text.split(/<(.*)/s);
  const module = parseModule(head, where);
  const { file } = module;
  if (file.includes('<')) throw usageError(`${where}: a file name cannot hold <; rename the file`);
  if (heredoc && body) {
    const content = Buffer.from(body.map((line) => `${line}\n`).join(''), 'latin1');
    script.generation.push({ kind: 'heredoc', file, content, where });
  } else if (heredoc || command?.startsWith('<')) {
    throw usageError(`${where}: a heredoc is written <<WORD, at the end of the script's own line`);
  } else if (command !== undefined) {
    if (trimBlanks(command) === '') throw usageError(`${where}: a command is missing after <`);
    script.generation.push({ kind: 'output', file, command: trimBlanks(command), where });
  }
  return module;
}

/** Reads the path of a `root` or `modules` line, which a script has once. */
function parseOnlyPath(text: string, line: ScriptLine, script: Script, earlier?: Module): Module {
  const module = parseFile(text, line, script);
  if (earlier)
    throw usageError(`${line.where}: ${earlier.where} has such a line already; keep one`);
  if (module.args) throw usageError(`${line.where}: write one path here, without a space in it`);
  return module;
}

/** `args` is the NAME, which becomes part of a variable's name on the server. */
export function flashOf({ args, ...module }: Module): Flash {
  if (/^\w*$/.test(args)) return { ...module, args: '', name: args || undefined };
  const rule = 'NAME is one word of letters, digits and _';
  throw usageError(`${module.where}: cannot flash to '${excerpt(args)}'; ${rule}`);
}

function setVariable(name: string, value: string, where: string, script: Script): void {
  if (name === 'INTERACTION' && !/^[01]$/.test(value)) {
    throw usageError(`${where}: INTERACTION is 0 or 1, not '${excerpt(value)}'`);
  }
  if (name === 'EXITON' && value !== '') script.exitOn.push(value);
  script.variables[name] = value;
  script.places[name] = where;
}

function adviceOn(text: string): string {
  if (/^\w+[ \t]*=/.test(text)) return '; a variable is NAME=value, in capitals, with no spaces';
  const [word = ''] = text.split(/[ \t:]/, 1);
  return suggestion(word, KEYWORDS) || "; did you forget the keyword 'load'?";
}

function decode({ text: bytes, where }: ScriptLine): string {
  const text = fromBytes(bytes);
  if (!text.includes('\ufffd') || text.startsWith('WVDESC=')) return text;
  throw usageError(`${where}: this line is not UTF-8; save the script as that`);
}

function parseLine(line: ScriptLine, script: Script): void {
  const { where } = line;
  const text = /[\x80-\xff]/.test(line.text) ? decode(line) : line.text;
  const name = /^[A-Z_]+(?==)/.exec(text)?.[0];
  if (name) return setVariable(name, text.slice(name.length + 1), where, script);
  const start = script.usesKeywords ? KEYWORD.exec(text) : undefined;
  const keyword = script.usesKeywords ? start?.[1] : 'load';
  const rest = start ? trimBlanks(text.slice(start[0].length)) : text;
  if (keyword === 'load') script.loads.push(parseFile(rest, line, script));
  else if (keyword === 'copy') script.copies.push(parseFile(rest, line, script));
  else if (keyword === 'chld') script.chainload = parseFile(rest, line, script);
  else if (keyword === 'overlay') script.overlays.push(parseOverlayLine(rest, where));
  else if (keyword === 'flash') script.flashes.push(flashOf(parseFile(rest, line, script)));
  else if (keyword === 'root') script.root = parseOnlyPath(rest, line, script, script.root);
  else if (keyword === 'modules')
    script.kernelModules = parseOnlyPath(rest, line, script, script.kernelModules);
  else if (keyword === 'uboot') script.uboot.push(parseUbootLine(text, where));
  else if (keyword !== 'run') {
    throw usageError(`${where}: cannot parse '${excerpt(text, 40)}'${adviceOn(text)}`);
  } else if (rest === '') throw usageError(`${where}: a command is missing after run`);
  else script.generation.push({ kind: 'run', command: rest, where });
}

function hasOriginalKeyword({ text }: ScriptLine): boolean {
  const keyword = KEYWORD.exec(text)?.[1];
  return keyword !== undefined && !LATER_KEYWORDS.includes(keyword);
}

/** In a script without any of the original keywords, each `FILE ARGS` line is a `load` line. */
export function parseScript(
  lines: readonly ScriptLine[],
  usesKeywords = lines.some(hasOriginalKeyword),
): Script {
  const script: Script = {
    loads: [],
    copies: [],
    overlays: [],
    flashes: [],
    generation: [],
    uboot: [],
    exitOn: [],
    variables: {},
    places: {},
    usesKeywords,
  };
  for (const line of lines) parseLine(line, script);
  return script;
}
