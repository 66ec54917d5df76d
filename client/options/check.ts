// Mistakes in options are found before anything is built, and before we queue for a board.
import type { GivenOption } from '../../text/getopt.ts';
import { excerpt } from '../../text/printable.ts';
import { usageError } from '../runtime/exit-status.ts';
import { compileRegex } from '../perl/regex.ts';
import type { Settings } from './settings.ts';
import { type OptionName, type Options, optionsWithRole } from './table.ts';

type ValueRule = [isValid: (value: string) => boolean, expected: string];

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)$/;
const SECONDS: ValueRule = [(n) => NUMBER.test(n) && Number(n) >= 0, 'a number of seconds'];
const SOME_SECONDS: ValueRule = [(n) => NUMBER.test(n) && Number(n) > 0, 'seconds, more than 0'];
const VALUE_RULES: Partial<Record<OptionName, ValueRule>> = {
  'exiton-timeout': SECONDS,
  'remote-expect-timeout': [(n) => NUMBER.test(n), 'a number of seconds'],
  'tftp-port': [(n) => /^\d+$/.test(n) && Number(n) > 0 && Number(n) < 65536, '1 to 65535'],
  'uboot-addr': [
    (pair) => /^(kernel|ramdisk|fdt)=./.test(pair),
    'kernel=, ramdisk= or fdt=ADDRESS',
  ],
  wait: SECONDS,
  'uboot-timeout': SOME_SECONDS,
  'barebox-timeout': SOME_SECONDS,
  'silence-timeout': SOME_SECONDS,
  retry: [(n) => /^\d{1,4}$/.test(n), 'a whole number below 10000'],
  repeat: [(n) => /^0*[1-9]\d{0,5}$/.test(n), 'a whole number from 1 to 999999'],
  jobs: [(n) => /^0*[1-9]\d{0,2}$/.test(n), 'a whole number from 1 to 999'],
  forward: [
    (pair) => /^\d+:\w+$/.test(pair) && parseInt(pair) < 65536,
    'PORT:NAME, as in 2222:ssh',
  ],
  // A tag travels as a word of an SSH command, so no shell may find a meaning in it.
  tag: [(name) => /^[\w\xa1-\uffff.+:=@/-]+$/.test(name), 'one word; repeat --tag for several'],
  put: [(pair) => !pair.startsWith(':'), 'LOCAL or LOCAL:REMOTE'],
  get: [(pair) => !pair.startsWith(':'), 'REMOTE or REMOTE:LOCAL'],
};

/** An empty value usually comes from an unset shell variable, and an empty pattern always matches. */
const NEVER_EMPTY =
  /^(ssh|amt|name|log|netif|chainloader|(exiton|failon|expect)(-re)?|expect-raw|tag|run|put|get|login|junit|ignore-fault|exec|share|overlay|label|results|cpus|memory|loader|load-address)$/;

const EXCLUSIVE: readonly (readonly OptionName[])[] = [
  optionsWithRole('connection'),
  ['uboot', 'barebox'],
  ['on', 'off', 'status', 'hold', 'repeat'],
  ...(['hold', 'interactive', 'gdb', 'forward', 'gen-only', 'on', 'off', 'status'] as const).map(
    (name) => ['each', name] as const,
  ),
  ['repeat', 'retry'],
  ['repeat', 'interactive'],
];

const NEEDS: readonly (readonly [OptionName, OptionName])[] = [
  ['ider', 'amt'],
  ['status', 'ssh'],
  ['wait', 'ssh'],
  ['json', 'status'],
  ['tag', 'ssh'],
  ['forward', 'ssh'],
  ['timestamps', 'log'],
  ['jobs', 'each'],
  ['results', 'each'],
];

function checkValue(name: OptionName, value: string): void {
  if (value === '' && NEVER_EMPTY.test(name)) throw usageError(`--${name} must not be empty`);
  if (value.includes('\ufffd')) throw usageError(`the value of --${name} is not UTF-8`);
  if (name.endsWith('-re') || name === 'ignore-fault') compileRegex(value);
  const [isValid, expected] = VALUE_RULES[name] ?? [];
  if (isValid?.(value) === false) {
    throw usageError(`Value "${excerpt(value)}" invalid for option ${name}: expected ${expected}`);
  }
}

function exclusive(one: OptionName, other: OptionName): Error {
  const advice = "give only one (-t '' drops the options of a default target)";
  return usageError(`--${one} and --${other} cannot be used together; ${advice}`);
}

function checkCombination(options: Options): void {
  const isGiven = (name: OptionName): boolean => options[name] !== undefined;
  for (const names of EXCLUSIVE) {
    const [one, other] = names.filter(isGiven);
    if (one && other) throw exclusive(one, other);
  }
  for (const [name, needed] of NEEDS) {
    if (isGiven(name) && !isGiven(needed)) throw usageError(`--${name} needs --${needed}`);
  }
}

/** A console may overrule a target's --qemu, but whoever adds --qemu wants no board to be reset. */
function checkQemuIsMeant(given: readonly GivenOption[], options: Options): void {
  const console = optionsWithRole('connection').find((name) => options[name] !== undefined);
  const last = given.findLast(({ name }) => name === console || name === 'qemu');
  if (console && last?.name === 'qemu') throw exclusive(console, 'qemu');
}

export function checkSettings({ options, given, scripts }: Settings): void {
  for (const [name, values] of Object.entries(options)) {
    for (const value of [values].flat()) checkValue(name as OptionName, String(value));
  }
  checkCombination(options);
  checkQemuIsMeant(given, options);
  if (options.name !== undefined && scripts.length > 1) {
    throw usageError(`--name needs a single script, not ${scripts.length}`);
  }
}
