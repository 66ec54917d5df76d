/** Something that happens once, and can be both awaited and asked about. */
export class Latch {
  isOpen = false;
  private resolve?: () => void;
  readonly opened = new Promise<void>((resolve) => (this.resolve = resolve));

  open(): void {
    this.isOpen = true;
    this.resolve?.();
  }
}
