// One sender's stored state: its cursor, its count, and whether it is failing.
import {
  cursorId,
  CURSORS,
  ERRORS,
  laneState,
  type Change,
  type LaneState,
  type SenderName,
} from './destination-state.js';
import type { Outcome } from './destination.js';
import type { Route } from './route.js';

export const REASON_CHARACTERS = 1000;

export class SenderRecord {
  state: LaneState = { steps: 0, delivered: 0 };

  constructor(
    private readonly route: Route,
    private readonly sender: SenderName,
  ) {}

  async load(): Promise<void> {
    const { lastError, ...state } = await laneState(this.route.timeline.documents, this.route.name, this.sender);
    this.state = state;
    if (lastError) await this.save({}, [this.error(lastError.message, lastError.at)]);
  }

  async failed(message: string): Promise<void> {
    const { log, name } = this.route;
    const { failing, failingSince } = this.state;
    if (!failing)
      log.warn({ destination: name, lane: this.sender }, 'delivery failed, and will be retried; see fhirwick status');
    await this.save({ failing: true, failingSince: (failing && failingSince) || Date.now() }, [this.error(message)]);
  }

  async recovered(): Promise<void> {
    if (!this.state.failing) return;
    this.route.log.info({ destination: this.route.name, lane: this.sender }, 'delivery works again');
    await this.save({ failing: undefined, failingSince: undefined });
  }

  async settled({ accepted, refusals: [refusal] }: Outcome, update: Partial<LaneState>, more: Change[]): Promise<void> {
    const { delivered, refusingSince } = this.state;
    // To refuse again what was refused before says nothing new.
    const isLane = 'cursor' in update;
    const progress =
      accepted > 0
        ? { delivered: delivered + accepted, deliveredAt: Date.now(), refusingSince: undefined }
        : refusal && isLane && { refusingSince: refusingSince ?? Date.now() };
    const error = refusal ? [this.error(`${refusal.isSetAside ? 'Set aside' : 'Refused'}: ${refusal.reason}`)] : [];
    await this.save({ ...progress, failing: undefined, failingSince: undefined, ...update }, [...error, ...more]);
  }

  private error(message: string, at = Date.now()): Change {
    const body = { message: message.slice(0, REASON_CHARACTERS), at };
    return { collection: ERRORS, id: cursorId(this.route.name, this.sender), body };
  }

  private async save(update: Partial<LaneState>, more: Change[] = []): Promise<void> {
    const { timeline, name, abort } = this.route;
    // With the lease lost, the cursor is another gateway's.
    abort.throwIfAborted();
    this.state = { ...this.state, ...update };
    await timeline.documents.write([
      { collection: CURSORS, id: cursorId(name, this.sender), body: this.state },
      ...more,
    ]);
  }
}
