// The Partial IVs of responses, which are their nonces: docs/security.md. No clock is read here.
// A store cannot tell that it was restored, so whatever a restore would repeat is mixed with a random draw.
import { randomInt } from 'node:crypto';
import type { Context, DeviceState } from '../store/state.js';

/** A Partial IV has 40 bits. Counted numbers take the lower half, where the first release's also lie. */
const HALF = 2 ** 39;
const SEQUENCE_BITS = 20;
const SALT_BITS = 39 - SEQUENCE_BITS;
/** From here on a number has five bytes, so that the size of a response does not vary by chance. */
const FIRST_COUNT = 2 ** 32;
const LONGEST_LEAP = 2 ** 30;

export class ResponseNumbers {
  /** By device, the lowest count that this process may still use. */
  private readonly floors = new Map<number, number>();
  private draw = { factor: 0, term: 0 };
  private drawnFor?: string;

  /** Draws anew if the database's server has changed, as it may have been restored under this process. */
  follow(serverStart = ''): void {
    if (serverStart === this.drawnFor) return;
    this.drawnFor = serverStart;
    this.draw = { factor: randomInt(2 ** 32) | 1, term: randomInt(2 ** 32) };
    this.floors.clear();
  }

  /** For a request that has just passed the replay window. `state` must be committed before the number is used. */
  next(device: number, state: DeviceState, context: Context, sequenceNumber: number): number {
    // The device never repeats its own number, whatever the store has forgotten. The salt is for a replay after that.
    if (context.proven && sequenceNumber < 2 ** SEQUENCE_BITS) {
      const salt = (Math.imul(context.born, this.draw.factor) + this.draw.term) >>> (32 - SALT_BITS);
      return HALF + salt * 2 ** SEQUENCE_BITS + sequenceNumber;
    }
    // An unproven context can be forgotten and played again at will, so its requests' numbers do repeat.
    const floor = this.floors.get(device) ?? Math.max(state.response, FIRST_COUNT) + randomInt(LONGEST_LEAP);
    state.response = Math.max(state.response, floor);
    this.floors.set(device, state.response + 1);
    return state.response % HALF;
  }
}
