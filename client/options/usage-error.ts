import { Failure } from '../../text/failure.ts';
import { ExitStatus } from '../exit-status.ts';

export function usageError(message: string): Failure {
  return new Failure(message, ExitStatus.usage);
}
