// off
import { preparePower } from '../power/switch.ts';
import type { Request, TargetWork } from './command.ts';

export function prepare(request: Request): Promise<TargetWork> {
  return preparePower('off', request);
}
