// Builds dist/. sshd starts the shell anew for every command, so all here serves a quick start.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from './build/bundling.js';
import { writeManual, writeTypes } from './build/from-source.js';
import { bundleLibraries } from './build/libraries.js';
import { bundleCachedProgram, bundleProgram } from './build/programs.js';

/** Users wait for these to start. */
const cachedPrograms = { novaboot: 'client/main.ts', 'novaboot-shell': 'shell/main.ts' };

const programs = {
  library: 'client/library/index.ts',
  'release-relay': 'client/targets/local/relay/release.ts',
  'adduser-novaboot': 'adduser/main.ts',
  'novaboot-power': 'units/novaboot-power.ts',
  'power-expiry': 'units/power-expiry.ts',
  'power-service': 'units/power-service.ts',
  'switch-off': 'adduser/switch-off.ts',
  scheduler: 'shell/lab/scheduler/main.ts',
  sweep: 'process/sweep.ts',
  precompile: 'process/precompile.ts',
};

/** ownScript finds each by its base name, so two of one name are an error. */
function copyShPrograms() {
  for (const folder of ['client', 'process', 'shell']) {
    for (const file of readdirSync(folder, { recursive: true })) {
      if (!file.endsWith('.sh')) continue;
      cpSync(join(folder, file), join('dist', basename(file)), {
        force: false,
        errorOnExist: true,
      });
    }
  }
}

process.chdir(root);
rmSync('dist', { recursive: true, force: true });
await Promise.all([
  ...Object.entries(cachedPrograms).map(([name, source]) => bundleCachedProgram(name, source)),
  ...Object.entries(programs).map(([name, source]) => bundleProgram(name, source)),
]);
await Promise.all([bundleLibraries(), writeManual(), writeTypes()]);
cpSync('client/perl/interpreter', 'dist/perl', { recursive: true });
copyShPrograms();
execFileSync(process.execPath, ['dist/precompile.cjs'], { stdio: 'inherit' });
