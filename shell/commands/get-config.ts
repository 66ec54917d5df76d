// get-config
import { parseArguments, type Request } from './command.ts';

export async function run(request: Request): Promise<number> {
  parseArguments(request, {});
  process.stdout.write((await request.config()).targetConfig);
  return 0;
}
