// How large a Bundle a server takes, learnt from what it does. Servers word their limits too variously to be read.
const MAX_BUNDLE_BYTES = 1024 * 1024;
/** A limit is forgotten after this, in case it was never one, or has been raised. */
const REMEMBERED_MS = 600_000;

export class BundleLimits {
  bytes = MAX_BUNDLE_BYTES;
  private largestTaken = 0;
  private smallestRefused = Infinity;
  private learntAt = 0;

  /** Halfway between what is known to go and what is known not to, until the two meet. */
  get entries(): number {
    if (performance.now() - this.learntAt > REMEMBERED_MS) this.smallestRefused = Infinity;
    return Math.max(1, Math.floor((this.largestTaken + this.smallestRefused) / 2));
  }

  noteTaken(entries: number): void {
    this.largestTaken = Math.max(this.largestTaken, entries);
  }

  /** For a Bundle that was refused whole, though all of it was then taken in parts. */
  noteTooMany(entries: number): void {
    // A server that has taken more before has a new limit.
    if (entries <= this.largestTaken) this.largestTaken = Math.ceil(entries / 2);
    this.smallestRefused = Math.min(this.smallestRefused, entries);
    this.learntAt = performance.now();
  }

  noteTooLarge(bytes: number): void {
    this.bytes = Math.min(this.bytes, Math.floor(bytes * 0.6));
  }
}
