declare module 'node-pty/lib/utils.js' {
  export function loadNativeModule(name: string): { module: unknown };
}
