/** Something that happens once, and can be both awaited and asked about. */
export class Signal {
  isRaised = false;
  private resolve?: () => void;
  readonly raised = new Promise<void>((resolve) => (this.resolve = resolve));

  raise(): void {
    this.isRaised = true;
    this.resolve?.();
  }
}
