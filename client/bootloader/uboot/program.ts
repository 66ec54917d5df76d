// Has U-Boot load a program, and makes the command that starts it. What goes wrong here is the
// program's doing, and so no lab fault.
import { Failure } from '../../../text/failure.ts';
import type { Elf } from '../../build/kernel/elf.ts';
import type { Program } from '../../build/kernel/program.ts';
import { readBytes } from '../../build/kernel/read-bytes.ts';
import { ExitStatus, isLabFault, labFault, usageError } from '../../runtime/exit-status.ts';
import type { Options } from '../../options/table.ts';
import type { BootFile } from '../loader.ts';
import { lastWords } from '../prompt/answers.ts';
import type { CommandLine } from '../prompt/command-line.ts';
import { checksumSeconds } from '../prompt/download.ts';
import type { BootCommand } from '../prompt/launch.ts';
import type { ProgramStart } from '../prompt/program-filter.ts';
import type { Run } from '../prompt/steps.ts';
import { clearRam } from './clear-ram.ts';
import type { BootCommands } from './commands.ts';
import { AUTOSTART, loadKernel } from './load.ts';
import { hex } from './loading/boot-files.ts';
import { isInside, type Machine, readMachine } from './loading/machine.ts';
import { alignUp, endOf, overlap, type Span, UNPACKED_RATIO } from './loading/memory.ts';
import type { UbootPrompt } from './loading/prompt.ts';
import { startTemplate } from './loading/start.ts';
import { numberIn, variableIn } from './loading/variables.ts';
import { fitsCommandLine, hasVariable, ubootWord } from './quoting.ts';
import { hasChecksumOf } from './verify.ts';
import { WORDING } from './wording.ts';

/** Its bootelf starts the program whatever `autostart` says. */
const OLD_VERSION = /^U-Boot (1\.|200\d|201[0-5])/m;
/** Either half will do, since noise may spoil the other. */
const STARTING = /^## Starting|application at 0x/;
const TRANSFERRING =
  /^(## )?(Starting (kernel|vxWorks)|Transferring control)|^ +(Loading|XIP|Uncompressing) Standalone Program/;

function rangeOf(span: Span): string {
  return `${hex(span.start)} to ${hex(endOf(span))}`;
}

function requireProcessor({ name }: BootFile, { processor }: Elf, { family, bits }: Machine): void {
  const isSameFamily = !family || processor.endsWith(family);
  if (isSameFamily && (!bits || processor.startsWith(bits))) return;
  const own = [bits && `${bits}-bit`, family].filter(Boolean).join(' ');
  throw usageError(`${name} is for ${processor}, but the board's U-Boot is for ${own}`);
}

/** Where the program will be when it runs. */
function spansOf(program: Program, { image }: BootFile, loadAddress: number): Span[] {
  if (program.kind === 'raw') return [{ start: loadAddress, size: image?.size ?? 0 }];
  if (program.kind === 'ELF')
    return program.elf.segments.map(({ start, memorySize }) => ({ start, size: memorySize }));
  const { start, size, compression } = program.payload;
  return [{ start, size: compression === 'none' ? size : size * UNPACKED_RATIO }];
}

/** An address for the file, from which U-Boot can copy the program without harming either. */
function placeFor({ kernel, addresses }: BootCommands, spans: Span[], machine: Machine): string {
  const { variables, banks, own } = machine;
  const size = kernel.image?.size ?? 0;
  const taken = own ? [...spans, own] : spans;
  const isFree = (start: number | undefined): boolean =>
    start !== undefined && !taken.some((span) => overlap(span, { start, size }));
  const usual = [addresses.kernel, '${loadaddr}'].find((one) => isFree(numberIn(one, variables)));
  if (usual) return usual;
  const isInRam = (start: number): boolean =>
    banks.length === 0 || isInside({ start, size }, banks);
  const place = [
    ...spans.map((span) => alignUp(endOf(span))),
    ...banks.map(({ start }) => alignUp(start + 1)),
  ].find((start) => isFree(start) && isInRam(start));
  if (place !== undefined) return hex(place);
  throw usageError(`${kernel.name} leaves no room for its own file in the board's memory`);
}

/**
 * Does `work`, which writes to the program's addresses. Those outside RAM may be another memory, or
 * may crash U-Boot, hang it or take the bytes silently. Then the lab is not to blame.
 */
async function writingTo(
  spans: readonly Span[],
  { name }: BootFile,
  { banks }: Machine,
  { console }: CommandLine,
  work: () => Promise<unknown>,
): Promise<void> {
  const stray = spans.find((span) => !isInside(span, banks));
  try {
    await work();
  } catch (error) {
    if (!stray || !isLabFault(error) || console.hasEnded) throw error;
    const ram = banks.length > 0 ? `; the board's RAM is ${banks.map(rangeOf).join(' and ')}` : '';
    const message = `U-Boot cannot put ${name} at ${rangeOf(stray)}${ram || `: ${error.message}`}`;
    throw new Failure(message, ExitStatus.bootFailed);
  }
}

async function placeSegments(
  { run }: UbootPrompt,
  { name, path }: BootFile,
  { segments }: Elf,
  address: string,
): Promise<void> {
  const total = segments.reduce((sum, { memorySize }) => sum + memorySize, 0);
  const answer = await run(`bootelf -p ${address}`, { seconds: checksumSeconds(total) });
  if (answer.includes('Unknown command')) {
    const cure = 'make a raw binary with objcopy -O binary, and give --load-address';
    throw usageError(`this U-Boot has no bootelf for ${name}; ${cure}`);
  }
  if (/^(## No|Usage|Invalid)/m.test(answer))
    throw new Failure(
      `U-Boot refused ${name}: ${lastWords(answer, WORDING)}`,
      ExitStatus.bootFailed,
    );
  for (const { start, offset, size } of segments.filter((segment) => segment.size > 0)) {
    const ask = (): Promise<string> =>
      run(`crc32 ${hex(start)} ${hex(size)}`, { seconds: checksumSeconds(size) });
    if ((await hasChecksumOf(readBytes(path, offset, size), ask)) === false)
      throw labFault(`the board's memory at ${hex(start)} differs from ${name}`);
  }
}

/** What U-Boot prints around a program that `command` starts. */
export function startBy(command: string, { name }: BootFile): ProgramStart {
  if (command.startsWith('go ')) return { name, lastLine: STARTING, tellsReturn: true };
  return { name, lastLine: /^boot(m|vx)\b/.test(command) ? TRANSFERRING : undefined };
}

/** The program gets the words of its arguments as argv. */
function withArguments(
  start: string,
  { kernel, bootargs }: BootCommands,
  { parser }: UbootPrompt,
): string {
  const words = bootargs.split(' ').filter(Boolean);
  const isReparsed = hasVariable(start + bootargs);
  const command = [start, ...words.map((word) => ubootWord(word, parser, isReparsed))].join(' ');
  if (fitsCommandLine(command)) return command;
  throw usageError(
    `${kernel.where}: the arguments of ${kernel.name} are too many or too long for U-Boot's command line`,
  );
}

async function loadWrapped(
  board: UbootPrompt,
  boot: BootCommands,
  address: string,
  isStandalone: boolean,
): Promise<string> {
  const addresses = { ...boot.addresses, kernel: address };
  const command = await loadKernel(board, {
    ...boot,
    addresses,
    startTemplate: startTemplate(boot),
  });
  if (!isStandalone) return command;
  await board.run(`setenv ${AUTOSTART} yes`);
  return `bootm ${address}`;
}

function machineFor(run: Run, { addresses }: BootCommands): Promise<Machine> {
  return readMachine({ run }, ['loadaddr', variableIn(addresses.kernel) ?? []].flat());
}

function loadAddressIn(options: Options): number {
  return parseInt(options['load-address'] ?? '', 16);
}

export async function clearRamFor(
  run: Run,
  boot: BootCommands,
  program: Program,
  options: Options,
): Promise<void> {
  const machine = await machineFor(run, boot);
  // An image with no address of its own runs where its file is.
  const isPlaced = program.kind !== 'wrapped' || program.payload.start !== 0;
  const spans = isPlaced ? spansOf(program, boot.kernel, loadAddressIn(options)) : [];
  const start = numberIn(boot.addresses.kernel, machine.variables);
  const file = start === undefined ? [] : [{ start, size: boot.kernel.image?.size ?? 0 }];
  await clearRam(run, [...spans, ...file], machine);
}

/** bootelf only puts the segments in place, and go starts them: only go tells the return code. */
export async function loadProgram(
  board: UbootPrompt,
  boot: BootCommands,
  program: Program,
  options: Options,
): Promise<BootCommand> {
  const { kernel } = boot;
  const machine = await machineFor(board.run, boot);
  const loadAddress = loadAddressIn(options);
  const spans = spansOf(program, kernel, loadAddress);
  const started = (command: string): BootCommand => ({
    command,
    program: startBy(command, kernel),
  });
  if (program.kind === 'ELF') requireProcessor(kernel, program.elf, machine);
  const { own } = machine;
  const clash = own && spans.find((span) => overlap(span, own));
  if (clash)
    throw usageError(
      `${kernel.name} at ${rangeOf(clash)} would overwrite U-Boot, which uses ${rangeOf(own)}`,
    );
  if (program.kind === 'wrapped')
    return started(
      await loadWrapped(board, boot, placeFor(boot, spans, machine), program.payload.isStandalone),
    );

  await board.run(`setenv ${AUTOSTART} no`);
  const writing = (work: () => Promise<unknown>): Promise<void> =>
    writingTo(spans, kernel, machine, board.commandLine, work);
  if (program.kind === 'raw') {
    const command = withArguments(`go ${hex(loadAddress)}`, boot, board);
    await writing(() => board.loader.load(kernel, hex(loadAddress)));
    return started(command);
  }
  const address = placeFor(boot, spans, machine);
  const isOld = OLD_VERSION.test(await board.run('version'));
  const start = isOld ? `bootelf -p ${address}` : `go 0x${program.elf.entry.toString(16)}`;
  const command = withArguments(start, boot, board);
  await board.loader.load(kernel, address);
  if (isOld) await board.run(`setenv ${AUTOSTART} yes`);
  else await writing(() => placeSegments(board, kernel, program.elf, address));
  return { command, program: startBy('go ', kernel) };
}
