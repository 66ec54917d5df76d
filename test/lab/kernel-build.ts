// A real build of Linux by make, with its source. Tests only read it.
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { run } from './program.ts';

export function useKernelBuild() {
  const kernel = { source: '', build: '' };
  beforeAll(async () => {
    const script = join(import.meta.dirname, 'kernel-build.sh');
    const { status, stdout, stderr } = await run(['sh', script], { env: process.env });
    if (status !== 0) throw new Error(stderr);
    kernel.source = join(stdout.trim(), 'source');
    kernel.build = join(stdout.trim(), 'build');
  }, 1_800_000);
  return kernel;
}
