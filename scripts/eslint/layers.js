// Which way imports run. docs/architecture.md shows this table, and a test keeps the two alike.

/**
 * The entries of a folder, lowest layer first. An entry may import from lower layers only, so two
 * that share a layer know nothing of each other.
 */
export const LAYERS = {
  './': [
    ['text/', 'package.json'],
    ['files/'],
    ['process/'],
    ['shell/'],
    ['client/', 'units/'],
    ['adduser/'],
    ['demo/', 'packaging/'],
  ],
  'client/': [
    ['0-ground/'],
    ['1-options/'],
    ['2-script/'],
    ['3-files/'],
    ['4-target/'],
    ['5-bootloader/'],
    ['6-system/'],
    ['7-verdict/'],
    ['run/'],
    ['main.ts'],
  ],
  'shell/': [
    ['protocol.ts'],
    ['account/'],
    ['keys/', 'power/'],
    ['lease/'],
    ['upload/'],
    ['console/', 'turn/'],
    ['lab/'],
    ['health/'],
    ['session/'],
    ['check/'],
    ['commands/'],
    ['dispatch.ts'],
    ['main.ts'],
  ],
};

/** Files that match `from` may enter the folder `to` only at a path that starts with `door`. */
export const DOORS = [
  { from: /^client\//, to: 'shell/', door: 'shell/protocol.ts' },
  // Options and Settings stay behind this door, so a stage's type says all that it can read.
  { from: /^client\/[2-7]-/, to: 'client/options/', door: 'client/options/requests/' },
];
