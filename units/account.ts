import { ask } from '../process/tool.ts';
import { Failure } from '../text/failure.ts';

export interface BoardAccount {
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

export async function lookUpAccount(name: string): Promise<BoardAccount> {
  const [, , uid, gid, , home] = (await ask(['getent', 'passwd', name])).output.split(':');
  if (!home) throw new Failure(`there is no account ${name}`);
  return { uid: Number(uid), gid: Number(gid), home };
}
