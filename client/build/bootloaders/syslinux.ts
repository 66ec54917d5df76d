// The one syntax of ISOLINUX, PXELINUX, EXTLINUX and U-Boot's distro boot.
import { Failure } from '../../../text/failure.ts';
import { ExitStatus } from '../../runtime/exit-status.ts';
import type { BootPlan, Module } from '../../script/plan.ts';
import { deviceTreeOf, isDeviceTree, isInitrd, isTreeOverlay } from '../kernel/roles.ts';
import { type Entry, oneLine, textOf, words } from './entry.ts';
import { prefixRomFiles, underPrefix } from './prefix.ts';

const MENU_TIMEOUT_TENTHS = 50;
const MAX_COMMAND_BYTES = 2047;
const UBOOT_DIRECTIVE = /^(default|fallback|include|label|menu|ontimeout|prompt|timeout)\b/i;

export interface SyslinuxLayout {
  readonly prefixOf: (plan: BootPlan) => string;
  readonly preamble: readonly string[];
  /** U-Boot may read the file too. Only it knows FDT. */
  readonly isForUboot?: boolean;
}

/** Labels are one word, and menu.c32 compares them without regard to case. */
function uniqueLabels(entries: readonly Entry[]): string[] {
  const taken = new Set<string>();
  return entries.map(({ plan }) => {
    const base = plan.name.replace(/[^\w.+-]+/g, '_').replace(/^\.|^$/, '_');
    let label = base;
    for (let count = 2; taken.has(label.toLowerCase()); count++) label = `${base}-${count}`;
    taken.add(label.toLowerCase());
    return label;
  });
}

function unloadable({ where }: Module, problem: string): Failure {
  return new Failure(`${where}: Syslinux cannot ${problem}`, ExitStatus.usage);
}

function bootLines(
  { plan, kernel, modules, image, isLinux }: Entry,
  layout: SyslinuxLayout,
): string[] {
  const prefix = layout.prefixOf(plan);
  const pathOf = (module: Module, separators: RegExp = /\s/): string => {
    const path = underPrefix(prefix, module.file);
    const separator = separators.exec(path)?.[0];
    if (separator) throw unloadable(module, `load ${path}, which holds '${separator}'; rename it`);
    return path;
  };
  // U-Boot starts another system's uImage or FIT by the same lines as Linux.
  if (isLinux || image?.payload || (layout.isForUboot && modules.some(isDeviceTree))) {
    const initrds = modules.filter(isInitrd);
    const deviceTree = deviceTreeOf(modules, 'U-Boot');
    const overlays = modules.filter(isTreeOverlay);
    const forUboot = deviceTree ?? overlays[0];
    if (forUboot && !layout.isForUboot) {
      throw unloadable(forUboot, 'load a device tree; for U-Boot, use --extlinux');
    }
    return [
      `LINUX ${pathOf(kernel)}`,
      kernel.args && `APPEND ${kernel.args}`,
      initrds[0] ? `INITRD ${initrds.map((initrd) => pathOf(initrd, /[\s,]/)).join(',')}` : '',
      deviceTree ? `FDT ${pathOf(deviceTree)}` : '',
      overlays[0] ? `FDTOVERLAYS ${overlays.map((overlay) => pathOf(overlay)).join(' ')}` : '',
    ].filter((line) => line !== '');
  }
  const loads = [kernel, ...modules].map((module) => {
    if (/(^|\s)---(\s|$)/.test(module.args)) throw unloadable(module, 'pass on the argument ---');
    return words(pathOf(module), prefixRomFiles(prefix, module.args));
  });
  const list = loads.join(' --- ');
  if (Buffer.byteLength(`mboot.c32 ${list}`) > MAX_COMMAND_BYTES) {
    throw unloadable(kernel, `take over ${MAX_COMMAND_BYTES} bytes of modules and arguments`);
  }
  return ['KERNEL mboot.c32', `APPEND ${list}`];
}

function menuLines({ name, variables }: BootPlan, isDefault: boolean): string[] {
  // A caret marks a hot key.
  const label = variables.LABEL || name.replaceAll('^', '^^');
  return [`MENU LABEL ${label}`, ...(isDefault ? ['MENU DEFAULT'] : [])];
}

/** Help comes last: U-Boot ends the entry at TEXT, and takes the help for a directive if it can. */
function helpLines({ variables }: BootPlan, { isForUboot }: SyslinuxLayout): string[] {
  const help = variables.HELP?.trim();
  if (!help) return [];
  const isDirective = /^endtext/i.test(help) || (isForUboot && UBOOT_DIRECTIVE.test(help));
  return ['TEXT HELP', isDirective ? `- ${help}` : help, 'ENDTEXT'];
}

/** Several scripts make a menu, and so does a preamble that speaks of one. */
function hasMenu(entries: readonly Entry[], preamble: readonly string[]): boolean {
  return entries.length > 1 || /^\s*MENU\s/im.test(preamble.join('\n'));
}

export function syslinuxText(entries: readonly Entry[], layout: SyslinuxLayout): string {
  const labels = uniqueLabels(entries);
  const isMenu = hasMenu(entries, layout.preamble);
  const preamble = layout.preamble.flatMap((directive) => directive.split('\n'));
  // SERIAL works only as the first directive. The user's others follow ours, to override them.
  const isSerial = (directive: string): boolean => /^\s*SERIAL\s/i.test(directive);
  const isOverridden = (directive: string): boolean =>
    preamble.some((line) => new RegExp(`^\\s*${directive}\\s`, 'i').test(line));
  const menu = ['UI menu.c32', 'MENU TITLE novaboot', `TIMEOUT ${MENU_TIMEOUT_TENTHS}`];
  return textOf([
    ...preamble.filter(isSerial),
    ...[...(isMenu ? menu : []), `DEFAULT ${labels[0]}`].filter(
      (line) => !isOverridden(line.replace(/ \S+$/, '')),
    ),
    ...preamble.filter((directive) => !isSerial(directive)),
    ...entries.flatMap((entry, index) => [
      '',
      `LABEL ${labels[index]}`,
      ...[
        ...menuLines(entry.plan, isMenu && index === 0 && !isOverridden('DEFAULT')),
        ...bootLines(entry, layout),
        ...helpLines(entry.plan, layout),
      ].map((line) => `  ${oneLine(line)}`),
    ]),
  ]);
}
