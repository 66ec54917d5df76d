export { callSession as callTicket } from './sessions.ts';
