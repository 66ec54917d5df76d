// Asks LLVM's or binutils' addr2line for the source lines of addresses.
import { readdirSync } from 'node:fs';
import { delimiter, join, normalize } from 'node:path';
import { toolEnvironment } from '../../../process/tool.ts';
import { Failure } from '../../../text/failure.ts';
import type { Scope } from '../../runtime/scope.ts';
import { makeScratchFolder } from '../../runtime/scratch.ts';
import { findTool, runTool } from '../../runtime/tools.ts';
import type { Elf } from './elf.ts';

export interface SourceLine {
  readonly file: string;
  readonly line: number;
  readonly inFunction: string;
}

/** By ELF's number: how a cross tool's name starts, and Node's names of hosts whose own tool will do. */
const MACHINES: Readonly<Partial<Record<number, { prefix: RegExp; hosts: string[] }>>> = {
  3: { prefix: /^(i.86|x86_64)-/, hosts: ['ia32', 'x64'] },
  40: { prefix: /^arm(v\w+)?-/, hosts: ['arm'] },
  62: { prefix: /^x86_64-/, hosts: ['x64'] },
  183: { prefix: /^aarch64-/, hosts: ['arm64'] },
  243: { prefix: /^riscv\d*-/, hosts: ['riscv64'] },
};

function programsOnPath(): string[] {
  return (process.env.PATH ?? '').split(delimiter).flatMap((folder) => {
    try {
      return readdirSync(folder).filter((name) => name.includes('addr2line'));
    } catch {
      return [];
    }
  });
}

/** Binutils for another machine would read a module without its relocations, and give wrong lines. */
function toolsFor({ machine }: Elf): string[] {
  const { prefix = /^$/, hosts = [] } = MACHINES[machine] ?? {};
  const cross = `${process.env.CROSS_COMPILE ?? ''}addr2line`;
  const names = programsOnPath();
  const tools = [
    ...names.filter((name) => /^llvm-addr2line(-\d+)?$/.test(name)),
    ...[cross, ...names].filter((name) => prefix.test(name.replace(/.*\//, ''))),
    ...(hosts.includes(process.arch) ? ['addr2line'] : []),
  ];
  return [...new Set(tools)].filter(findTool);
}

/** Each address is followed by two lines for each function that it lies in. */
function parse(output: string): SourceLine[][] {
  return output
    .split(/^0x[\da-f]+\n/m)
    .slice(1)
    .map((answer) => {
      const lines = [...answer.matchAll(/(.*)\n(.*):(\d+|\?).*\n/g)].map(
        ([, inFunction = '', file = '', line]) => ({
          inFunction,
          file: normalize(file),
          line: Number(line),
        }),
      );
      return lines.every(({ file, line }) => line > 0 && !file.endsWith('??')) ? lines : [];
    });
}

/** For each address, its line and then those at which that was inlined. Empty if it has none. */
export async function sourceLinesOf(
  scope: Scope,
  elf: Elf,
  addresses: readonly bigint[],
): Promise<SourceLine[][]> {
  let { path } = elf;
  if (elf.isModule) {
    path = join(makeScratchFolder(scope), 'module.ko');
    elf.copyWithAddresses(path);
  }
  const args = ['-a', '-f', '-i', '-e', path, ...addresses.map((one) => `0x${one.toString(16)}`)];
  const env = toolEnvironment({ DEBUGINFOD_URLS: '', LLVM_ADDR2LINE_OPTS: '' });
  let why = 'install llvm, or binutils for its architecture';
  for (const tool of toolsFor(elf)) {
    const output = await runTool(scope, [tool, ...args], {
      env,
      stdio: ['ignore', 'pipe', 'ignore'],
    }).catch(() => '');
    scope.signal.throwIfAborted();
    const answers = parse(output.toString());
    if (answers.length === addresses.length && answers.flat().length > 0) return answers;
    why = `${tool} finds none in ${elf.path}`;
  }
  throw new Failure(why);
}
