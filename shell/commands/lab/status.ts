export { run } from '../status.ts';
