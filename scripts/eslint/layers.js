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
    ['runtime/'],
    ['perl/'],
    ['options/'],
    ['script/'],
    ['build/'],
    ['targets/'],
    ['console/'],
    ['verdict/'],
    ['bootloader/', 'linux/', 'report/', 'hold/'],
    ['task/'],
    ['board/'],
    ['library/'],
    ['cli/'],
    ['main.ts'],
  ],
  'shell/': [
    ['protocol.ts'],
    ['account/'],
    ['keys/', 'power/'],
    ['queue/'],
    ['upload/'],
    ['console/', 'turn/', 'root/'],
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
  // Options and Settings stay behind this door, so a request's type says all that its reader needs.
  {
    from: /^client\/(script|build|targets)\//,
    to: 'client/options/',
    door: 'client/options/requests/',
  },
];
