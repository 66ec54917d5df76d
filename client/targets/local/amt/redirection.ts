// amtterm and amtider. Both tell their state on stderr, and exit with status 0 even on an error.
import { createInterface } from 'node:readline';
import type { Duplex, Readable } from 'node:stream';
import { describeExit } from '../../../../process/exit.ts';
import { ownScript } from '../../../../process/installation.ts';
import { startSubprocess } from '../../../../process/subprocess.ts';
import { spawnSync } from '../../../../process/spawn.ts';
import { toolEnvironment } from '../../../../process/tool.ts';
import { Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { requireTool } from '../../../runtime/tools.ts';
import { formatAddress } from '../address.ts';
import { type AmtAccount, tlsAdvice } from './account.ts';

const USAGE_MS = 20_000;

export interface Redirection {
  readonly stream: Duplex;
  /** Resolves to true once the tool is connected, and rejects if it ends before. */
  readonly ready: Promise<true>;
  readonly closed: Promise<Failure | undefined>;
}

/** The flags that both tools need for this account. */
export function accountFlags({ user, usesTls }: AmtAccount): string[] {
  const usage = spawnSync(requireTool('amtterm'), ['-h'], { encoding: 'utf8', timeout: USAGE_MS });
  // Release 1.8 speaks TLS unless it gets -P. Before it, TLS took a certificate, or was missing.
  const speaksTls = /^ *-P /m.test(usage.stdout);
  if (usesTls && !speaksTls) {
    throw new Failure('AMT over TLS needs amtterm 1.8 or later; install it', ExitStatus.localFault);
  }
  return [...(speaksTls && !usesTls ? ['-P'] : []), '-u', user];
}

export function startRedirection(
  scope: Scope,
  command: readonly string[],
  account: AmtAccount,
): Redirection {
  const subprocess = startSubprocess([...ownScript('one-socket'), ...command], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    env: toolEnvironment({ AMT_PASSWORD: account.password }),
  });
  scope.defer(() => subprocess.end());
  const fault = (what: string): Failure =>
    new Failure(`AMT at ${formatAddress(account)}: ${what}`, ExitStatus.labFault);

  const messages = createInterface(subprocess.child.stderr as Readable);
  let problem: string | undefined;
  /** Of one address. The host's next address may still answer. */
  let refusal: string | undefined;
  messages.on('line', (line) => {
    refusal = / connect: (.+)/.exec(line)?.[1] ?? refusal;
    if (line.includes('CONNECT -> ERROR')) {
      const cause = refusal ?? (command.includes('-P') ? 'amtterm 1.8 needs TLS' : 'no connection');
      problem ??= cause + tlsAdvice(account);
    }
    problem ??= /(?:ERROR: |^(?=connect |select: |getaddrinfo))(.+)/.exec(line)?.[1];
  });
  const silent = new Promise((resolve) => messages.once('close', resolve));
  const closed = Promise.all([subprocess.exit.finally(() => subprocess.end()), silent]).then(
    ([exit]) => {
      if (problem) return fault(problem);
      return exit.status === 0 ? undefined : fault(`${command[0]} ${describeExit(exit)}`);
    },
  );
  const ready = new Promise<true>((resolve, reject) => {
    messages.on('line', (line) => /RUN_(SOL|IDER)/.test(line) && resolve(true));
    void closed.then((failure) =>
      reject(failure ?? fault(`${command[0]} ended before it connected`)),
    );
  });
  return { stream: (subprocess.child.stdio[3] as Duplex).on('error', () => {}), ready, closed };
}
