// get-config [--features]
import { FEATURES, STANDBY } from '../protocol.ts';
import { parseArguments, type Request } from './command.ts';

export async function run(request: Request): Promise<number> {
  const { features } = parseArguments(request, { features: { type: 'boolean' } }).values;
  const { targetConfig } = await request.config();
  if (features) process.stdout.write(`${FEATURES}${STANDBY}\n`);
  process.stdout.write(targetConfig);
  return 0;
}
