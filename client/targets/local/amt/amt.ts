// Intel Active Management Technology.
import { PassThrough } from 'node:stream';
import { within } from '../../../../process/deadline.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { findTool, requireTool } from '../../../runtime/tools.ts';
import type { Target, TargetConsole } from '../../target.ts';
import { type AmtAccount, parseAmtAccount, tlsAdvice } from './account.ts';
import type { PowerChange } from './power.ts';
import { accountFlags, startRedirection } from './redirection.ts';

const AS_CD_ROM = '-c';
const CONNECT_SECONDS = 20;
/** An amtider that has neither connected nor failed in this time is left to go on. */
const IDER_GRACE_MS = 5000;

/** amtterm checks no certificate, and would give the password to whoever answers. */
async function checkCertificate({ io }: Scope, account: AmtAccount): Promise<void> {
  const { connectToKnown } = await import('./certificate.ts');
  const signal = AbortSignal.timeout(CONNECT_SECONDS * 1000);
  try {
    (await connectToKnown(io, account, signal)).destroy();
  } catch (error) {
    if (error instanceof Failure) throw error;
    const cause = signal.aborted ? `no answer in ${CONNECT_SECONDS} s` : causeOf(error);
    throw new Failure(`AMT at ${account.host}: ${cause}`, ExitStatus.labFault);
  }
}

async function openConsole(
  scope: Scope,
  account: AmtAccount,
  flags: readonly string[],
): Promise<TargetConsole> {
  const command = [requireTool('amtterm'), ...flags, account.host, String(account.port)];
  const { stream, ready, closed } = startRedirection(scope, command, account);
  const output = stream.pipe(new PassThrough());
  stream.once('error', () => output.end());
  if (await within(CONNECT_SECONDS * 1000, ready)) return { input: stream, output, closed };
  const message = `AMT at ${account.host}: no console in ${CONNECT_SECONDS} s`;
  throw new Failure(
    `${message}; check that Serial-over-LAN is enabled${tlsAdvice(account)}`,
    ExitStatus.labFault,
  );
}

/** Resolves to the console, which now also breaks when the disc is lost. */
async function redirectDisc(
  scope: Scope,
  account: AmtAccount,
  flags: readonly string[],
  iso: string,
  serial: TargetConsole,
): Promise<TargetConsole> {
  const amtider = findTool('amtider');
  if (!amtider) {
    throw new Failure(
      "cannot find the program amtider; it comes with amtterm 1.7, which is newer than Debian 12's",
      ExitStatus.localFault,
    );
  }
  // amtider cuts the address at its last colon, and takes no brackets around an IPv6 one.
  const command = [amtider, AS_CD_ROM, ...flags, `${account.host}:${account.port}`, iso];
  const { stream, ready, closed } = startRedirection(scope, command, account);
  stream.resume();
  await within(IDER_GRACE_MS, ready);
  const lost = closed.then((failure) => {
    if (!failure || scope.signal.aborted) return serial.closed;
    serial.input.destroy(failure);
    return new Failure(`--ider: ${failure.message}`, failure.status);
  });
  return { ...serial, closed: Promise.race([lost, serial.closed]) };
}

/** Tries each change in turn, until AMT accepts one. */
async function changePower(
  scope: Scope,
  account: AmtAccount,
  ...changes: PowerChange[]
): Promise<void> {
  const { requestPower } = await import('./power.ts');
  const refusals: string[] = [];
  for (const change of changes) {
    const value = await requestPower(scope.io, account, change);
    if (value === 0) return;
    refusals.push(`${change} (ReturnValue ${value})`);
  }
  throw new Failure(
    `AMT at ${account.host} refused ${refusals.join(' and ')}`,
    ExitStatus.labFault,
  );
}

/** `disc` is the image to offer as a CD-ROM. */
export function amtTarget(scope: Scope, text: string, disc: string | undefined): Target {
  const account = parseAmtAccount(text);
  return {
    name: `AMT at ${account.host}`,
    open: async () => {
      const flags = accountFlags(account);
      if (account.usesTls) await checkCertificate(scope, account);
      const serial = await openConsole(scope, account, flags);
      return disc ? redirectDisc(scope, account, flags, disc, serial) : serial;
    },
    // A machine that is off refuses a reset.
    reset: () => changePower(scope, account, 'reset', 'on'),
    on: () => changePower(scope, account, 'on'),
    off: () => changePower(scope, account, 'off'),
  };
}
