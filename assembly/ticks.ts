// The board's wrapping counter, the ticks since boot, and the one deadline that stands for every timer.

export let now: u32 = 0;
export let sinceBoot: u64 = 0;
/** Milliseconds from `now` to the nearest deadline that `isDue` has seen. */
export let idleFor: i32 = 0;

export function startTicks(counter: u32): void {
  now = counter;
}

/** For a core that goes on from another: `ticks` was the count since boot when the counter was `counter`. */
export function resumeTicks(counter: u32, ticks: u64): void {
  now = counter;
  sinceBoot = ticks;
}

/** Time never runs back: an earlier `counter` belongs to a reading handed in late. */
export function advanceTo(counter: u32): void {
  const step = i32(counter - now);
  if (step <= 0) return;
  now = counter;
  sinceBoot += u64(step);
}

/** Ticks since boot at a recent value of the counter. Negative before boot. */
export function tickAt(counter: u32): i64 {
  return i64(sinceBoot) + i64(i32(counter - now));
}

export function forgetDeadlines(): void {
  idleFor = i32.MAX_VALUE;
}

export function isDue(deadline: u32): bool {
  const wait = i32(deadline - now);
  if (wait > 0) idleFor = min(idleFor, wait);
  return wait <= 0;
}
