// Picks, among the board's programs, those that carry files.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { CopyStep } from '../../options/requests/system.ts';
import type { Agent } from '../agent/agent.ts';
import { type Checksum, CHECKSUMS } from '../agent/checksums.ts';
import { BASE64, type Encoding, HEXDUMP, PLAIN_POSIX } from './encodings.ts';

export interface Tools {
  readonly encoding: Encoding;
  readonly checksum: Checksum;
  /** sh code that tells board-put.sh or board-get.sh how to make that checksum. */
  readonly setUp: string;
  readonly has: (program: string) => boolean;
}

const NEEDED = { put: ['head', 'chmod', 'mv', 'rm'], get: ['ls'] };
const USEFUL = {
  put: ['gunzip', 'mkdir', 'cat', 'ls', 'tar', 'tee'],
  get: ['gzip', 'sed', 'dd', 'head', 'tail', 'cat', 'tee'],
};
const FIRST_CHOICES = ['md5sum', 'base64'];
const SECOND_CHOICES = ['sha1sum', 'sha256sum', 'cksum', 'od', 'hexdump'];

export function requireTools(has: Tools['has'], programs: readonly string[]): void {
  const missing = programs.filter((program) => !has(program));
  if (missing.length > 0)
    throw new Failure(`the board has no ${missing.join(' and no ')}`, ExitStatus.commandFailed);
}

async function findTools(
  agent: Agent,
  programs: readonly string[],
  before: string,
): Promise<string[]> {
  const { answer } = await agent.ask({
    code: `${before}find_tools ${programs.join(' ')}`,
    answer: new RegExp(`^tools( (${programs.join('|')}))*\\.$`),
  });
  return answer.slice(0, -1).split(' ');
}

/** Sends the agent what it needs for one direction. */
export async function prepareTools(agent: Agent, kind: CopyStep['kind']): Promise<Tools> {
  const functions = agent.definitions('tools', kind);
  const found = await findTools(
    agent,
    [...FIRST_CHOICES, ...NEEDED[kind], ...USEFUL[kind]],
    functions,
  );
  const has = (program: string): boolean => found.includes(program);
  if (!FIRST_CHOICES.every(has)) found.push(...(await findTools(agent, SECOND_CHOICES, '')));
  const [sum = 'md5sum', checksum = CHECKSUMS.md5sum] =
    Object.entries(CHECKSUMS).find(([program]) => has(program)) ?? [];
  const needsBase64 = kind === 'get' && !has('od') && !has('hexdump');
  const needsDd = kind === 'get' && !(has('head') && has('tail'));
  requireTools(has, [
    sum,
    ...NEEDED[kind],
    ...(needsBase64 ? ['base64'] : []),
    ...(needsDd ? ['dd'] : []),
  ]);
  const encoding = has('base64') ? BASE64 : has('od') ? PLAIN_POSIX : HEXDUMP;
  return { encoding, checksum, setUp: `sum=${sum}`, has };
}
