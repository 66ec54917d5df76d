// Property tests are repeatable. NOVABOOT_SEED explores other inputs.
import fc from 'fast-check';

export const seed = Number(process.env.NOVABOOT_SEED ?? 20260101);

fc.configureGlobal({ seed });
