declare module 'systemd-notify' {
  export default function notify(message: { ready?: boolean; status?: string }): Promise<unknown>;
}
