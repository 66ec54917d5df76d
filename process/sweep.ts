// Usage: sweep.cjs FAMILY
// A job's watchdog runs this when the job's owner was killed outright.
import { endFamily, parseFamily } from './family.ts';

const family = parseFamily(process.argv[2] ?? '');
if (family) void endFamily(family);
