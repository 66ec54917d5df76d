// All that the options ask of the other parts. It is worked out once, and again when a server adds its own.
import { isatty } from 'node:tty';
import type { Hold } from '../../runtime/holds.ts';
import type { Settings } from '../settings.ts';
import {
  type BootloaderRequest,
  bootloaderRequest,
  type IsoRequest,
  isoRequest,
} from './bootloaders.ts';
import { type CopyRequest, copyRequest } from './copy.ts';
import {
  type BootRoute,
  bootRoute,
  type GenerateRequest,
  generateRequest,
  type OutputRequest,
  outputRequest,
} from './generate.ts';
import { holdAround, type HoldRequest, holdRequest } from './hold.ts';
import { type LabRequest, labRequest } from './lab.ts';
import { type LocalTargetRequest, localTargetRequest } from './local.ts';
import { type NetworkRequest, networkRequest } from './network.ts';
import { type ScriptRequest, scriptRequest } from './script.ts';
import { type Step, stepsOf } from './system.ts';

export interface Requests extends Settings {
  readonly script: ScriptRequest;
  readonly generate: GenerateRequest;
  readonly outputs: OutputRequest;
  readonly route: BootRoute;
  readonly bootloader: BootloaderRequest;
  readonly iso?: IsoRequest;
  readonly copy?: CopyRequest;
  readonly network?: NetworkRequest;
  readonly lab?: LabRequest;
  readonly local: LocalTargetRequest;
  readonly steps: readonly Step[];
  /** Our own --hold. */
  readonly hold?: HoldRequest;
  /** The --hold around this run, if it has the board that the run asks for. */
  readonly holdAround?: Hold;
}

export function requestsOf(settings: Settings): Requests {
  const lab = labRequest(settings);
  const local = localTargetRequest(settings);
  const steps = stepsOf(settings);
  return {
    ...settings,
    script: scriptRequest(settings),
    generate: generateRequest(settings),
    outputs: outputRequest(settings, steps),
    route: bootRoute(settings, local),
    bootloader: bootloaderRequest(settings),
    iso: isoRequest(settings),
    copy: copyRequest(settings),
    network: networkRequest(settings),
    lab,
    local,
    steps,
    hold: holdRequest(settings, lab),
    holdAround: holdAround(settings, lab),
  };
}

/**
 * With no script named, one is read from stdin. Not so for a hold, for --run and its kin inside one,
 * or for those at a terminal: they use the system that is running.
 */
export function bootsNothing({ options, scripts, steps, holdAround: hold }: Requests): boolean {
  if (scripts.length > 0 || options['gen-only']) return false;
  const usesSystem = steps.length > 0;
  if (options.hold !== undefined || (hold && (usesSystem || isatty(0)))) return true;
  const hasConsole = (options.ssh ?? options.serial ?? options['remote-cmd']) !== undefined;
  return usesSystem && isatty(0) && hasConsole;
}
