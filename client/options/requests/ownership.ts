import type { Settings } from '../settings.ts';

export interface OwnershipRequest {
  /** The target is ours once this arrives. Undefined stands for the console's own greeting. */
  readonly text?: string;
  /** Hide the output up to the end of that text. */
  readonly isSilent: boolean;
  readonly timeoutSeconds?: number;
}

export function ownershipRequest({ options }: Settings): OwnershipRequest {
  const silent = options['remote-expect-silent'];
  const seconds = Number(options['remote-expect-timeout'] ?? -1);
  return {
    text: silent ?? options['remote-expect'],
    isSilent: silent !== undefined,
    timeoutSeconds: seconds < 0 ? undefined : seconds,
  };
}
