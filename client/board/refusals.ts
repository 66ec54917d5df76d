// Boots that are refused, since steps would then pass or fail on another system than the user means.
import type { Bootloader } from '../bootloader/bootloader.ts';
import { usageError } from '../runtime/exit-status.ts';
import type { Requests } from '../options/requests/all.ts';
import { optionsWithRole } from '../options/table.ts';
import { NO_FILE, onlyFlashes } from '../script/files.ts';
import type { Target } from '../targets/target.ts';
import type { TargetFiles } from '../task/files.ts';
import type { Goals } from '../task/goals.ts';

interface BootParts {
  readonly target: Target;
  readonly requests: Requests;
  readonly files: TargetFiles;
  readonly bootloader?: Bootloader;
  readonly hold?: string;
}

/** Call it for a board whose bootloader we do not talk to. */
export function refuseOldSystem(
  { requests: { options }, files, hold }: BootParts,
  { usesSystem, exitOn }: Goals,
  resets: boolean,
): void {
  const modules = files.plans.flatMap((plan) => plan.modules);
  if (!usesSystem || onlyFlashes(files.plans)) return;
  const writesMenu = optionsWithRole('bootloader').some((name) => options[name] !== undefined);
  if (resets && writesMenu && modules.length === 0 && !hold) {
    throw usageError(
      "the script loads nothing, so the board would boot its last user's kernel; name a script, or add --no-reset",
    );
  }
  const isBlind = !resets && exitOn.length === 0 && options.reset !== false;
  if (!isBlind || modules.every(({ file }) => file === NO_FILE)) return;
  throw usageError(
    'nothing resets the board, so the commands would run on its old system; add --reset-cmd, or --exiton and reset it by hand, or --no-reset',
  );
}

export function refuseInstalledSystem({ target, files, bootloader }: BootParts): void {
  const loadsKernel = !files.iso && files.plans.some(({ modules }) => modules.length > 0);
  if (target.start && loadsKernel && !bootloader)
    throw usageError("QEMU always starts the script's kernel, so it has no installed system");
}
