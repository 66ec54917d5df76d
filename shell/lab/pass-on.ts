export { heldBoard } from './take-board.ts';
