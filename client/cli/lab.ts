// A run with --ssh: find a board, boot it, and perhaps keep it.
import { printable } from '../../text/printable.ts';
import { inCleanupScope } from '../ground/cleanup.ts';
import { withServerOptions } from '../options/read-settings.ts';
import { holdRequest, type LabRequest } from '../options/requests/lab.ts';
import { filesToDeploy } from '../script/files.ts';
import { onSomeBoard, type Placement } from '../target/lab/failover.ts';
import { Forwarder } from '../target/lab/forward.ts';
import { HeldBoard } from '../target/lab/hold/held-board.ts';
import { SharedConsole } from '../target/lab/hold/shared-console.ts';
import { Pool } from '../target/lab/pool/pool.ts';
import type { SeatSource } from '../target/lab/seat/seat.ts';
import { offerLeaving, withdrawLeaving } from '../board/terminal.ts';
import { boot } from './boot.ts';
import { filesForTarget, pinFiles } from './files.ts';
import type { Job } from './job.ts';
import { withRetries } from './retry.ts';

function seatSourceFor({ settings, build, goals }: Job, lab: LabRequest): SeatSource {
  const { copy, hold } = settings.options;
  const screen = goals.usesSystem || hold !== undefined ? process.stderr : process.stdout;
  const report = (line: string): void => {
    screen.write(`${printable(line)}\n`);
  };
  if (lab.hold) return new HeldBoard(lab.hold, lab, report);
  return new Pool(lab, {
    files: copy === undefined ? filesToDeploy(build.plans, []) : [],
    report,
    onQueued: () => {
      build.beforeLongWait?.();
      offerLeaving(goals);
    },
    beforeLogins: withdrawLeaving,
  });
}

async function bootOn(
  { board, target, uploadEarly, commit }: Placement,
  job: Job,
  lab: LabRequest,
): Promise<void> {
  const settings = withServerOptions(job.settings, board, lab.hold !== undefined);
  const { build, isAlreadyUp } = job;
  const files = isAlreadyUp
    ? { ...build, sets: [], bootloaderFiles: [] }
    : await filesForTarget(build, settings);
  if (settings.options.copy === undefined) uploadEarly?.(files.sets);
  await inCleanupScope(() => boot({ ...job, settings, files, target, onBootStart: commit }));
}

/** Resolves to the exit status. */
async function useBoard(placement: Placement, job: Job, lab: LabRequest): Promise<number> {
  const hold = holdRequest(job.settings);
  if (!hold) return bootOn(placement, job, lab).then(() => 0);

  const shared = new SharedConsole();
  const { open } = placement.target;
  const target = { ...placement.target, open: async () => shared.begin(await open()) };
  // With nothing to boot, any board will do until the command starts.
  const commit = job.isAlreadyUp && !job.goals.usesSystem ? (): void => {} : placement.commit;
  await bootOn({ ...placement, target, commit }, job, lab).finally(() => shared.takeBack());
  // The server answers this only once the board is on, and its console is running.
  if (job.isAlreadyUp) await placement.seat.install?.();
  placement.commit();
  const { keepBoard } = await import('../target/lab/hold/keep.ts');
  return keepBoard({ ...placement, shared }, hold);
}

/** Resolves to the exit status. */
export async function bootInLab(given: Job, lab: LabRequest): Promise<number> {
  if (given.settings.options['gen-only']) {
    const board = await (await import('../target/lab/errands.ts')).describeAnyBoard(lab);
    await filesForTarget(given.build, withServerOptions(given.settings, board));
    return 0;
  }
  const job = given.isAlreadyUp ? given : { ...given, build: await pinFiles(given.build) };
  const forwarder = new Forwarder(lab.forwards);
  await forwarder.listen();
  return withRetries(job, () =>
    onSomeBoard(seatSourceFor(job, lab), forwarder, (placement) => {
      return useBoard(placement, job, lab);
    }),
  );
}
