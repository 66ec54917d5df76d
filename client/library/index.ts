// What `import ... from 'novaboot'` gives. api.ts has the types.
export { BoardError } from './error.ts';
export { openBoard, openBoards } from './open.ts';
