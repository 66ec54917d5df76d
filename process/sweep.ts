// Usage: sweep.cjs FAMILY
// A subprocess's watchdog runs this when the subprocess's owner was killed outright.
import { endFamily, parseFamily } from './family.ts';

const family = parseFamily(process.argv[2] ?? '');
if (family) void endFamily(family);
