import { fromBytes } from '../../../text/bytes.ts';
import { Failure } from '../../../text/failure.ts';
import { excerpt } from '../../../text/printable.ts';
import { ExitStatus } from '../../ground/exit-status.ts';
import type { Agent, Request, Response } from '../shell/agent.ts';
import { isRemark } from '../shell/remarks.ts';

/** Asks, and fails in the board's own words if it answers "refused". */
export async function askOrFail(agent: Agent, request: Request): Promise<Response> {
  const answer = new RegExp(`^refused$|${request.answer.source}`);
  const response = await agent.ask({ ...request, answer });
  if (response.answer !== 'refused') return response;
  const words = response.lines.find(isRemark) ?? 'the board refused, and gave no reason';
  // sh begins its own errors with its name and a line number.
  const reason = words.replace(/^[-\w/]*sh: ((eval|line \d+|\d+): )*/, '');
  throw new Failure(excerpt(fromBytes(reason), 200), ExitStatus.commandFailed);
}
