// A board that measures once a second, a link and whatever answers it, on a clock that the test moves. The readings are synthetic.
import { stateNamed } from '../../../host/model/updates.js';
import { Flash } from '../../../host/simulator/flash.js';
import { JOURNAL, SLOTS, type Call, type PowerOn, type TestBoard } from './test-board.js';

export const T0 = Date.UTC(2026, 5, 1, 12);

export class Bench {
  time = T0;
  journal = new Flash(JOURNAL.pageSize, JOURNAL.pages);
  slots = new Flash(SLOTS.pageSize, SLOTS.pages);
  hasClock = true;
  /** Undefined for a sensor that is off. */
  spo2: number | undefined = 97;
  /** How long after it was taken each reading is handed in. */
  sensorLagMs = 0;
  roundTripMs = 100;
  /** Asked of each datagram, each way. */
  loses: (datagram: Uint8Array, way: 'up' | 'down') => boolean = () => false;
  readonly recorded: { time: number; value: number }[] = [];
  readonly traffic = { up: 0, down: 0, requests: 0 };
  private nextReadingAt = 0;
  private answers: { at: number; datagram: Uint8Array }[] = [];

  constructor(
    readonly board: TestBoard,
    private readonly key: PowerOn['key'],
    private readonly serve: (datagram: Buffer) => Promise<Uint8Array | undefined>,
  ) {}

  async powerOn(): Promise<void> {
    const { key, journal, slots, time, hasClock } = this;
    await this.board.powerOn({ key, journal, slots, time, hasClock });
    this.answers = [];
    this.nextReadingAt = time + 1000;
  }

  /** With nothing in RAM to lose. */
  async reset(): Promise<void> {
    await this.call('flush');
    await this.powerOn();
  }

  call(name: Call, ...values: number[]): Promise<number> {
    return this.board.call(this.time, name, ...values);
  }

  async phase() {
    return stateNamed(await this.call('state'));
  }

  /** Does what is due, and gives when more will be. */
  private async step(): Promise<number> {
    if (this.time >= this.nextReadingAt) {
      this.nextReadingAt += 1000;
      const { spo2, sensorLagMs } = this;
      if (spo2 !== undefined) {
        if ((await this.call('record', 0, spo2, sensorLagMs)) === 0)
          this.recorded.push({ time: this.time - sensorLagMs, value: spo2 });
        await this.call('record', 1, 60, sensorLagMs);
      }
    }
    while (this.answers[0] && this.answers[0].at <= this.time)
      await this.board.receive(this.time, this.answers.shift()!.datagram);
    const { datagrams, wakeAt } = await this.board.poll(this.time);
    for (const datagram of datagrams) {
      this.traffic.requests++;
      this.traffic.up += datagram.length;
      const answer = this.loses(datagram, 'up') ? undefined : await this.serve(datagram);
      this.traffic.down += answer?.length ?? 0;
      if (answer && !this.loses(answer, 'down'))
        this.answers.push({ at: this.time + this.roundTripMs, datagram: answer });
    }
    return Math.min(wakeAt, this.nextReadingAt, this.answers[0]?.at ?? Infinity);
  }

  /** Fails after an hour of the board's time. */
  async until(isDone: () => boolean | Promise<boolean>, end = Infinity): Promise<void> {
    for (const began = this.time; this.time - began < 3_600_000;) {
      const next = await this.step();
      if (this.time === end || (await isDone())) return;
      this.time = Math.min(Math.max(next, this.time + 1), end);
    }
    throw new Error(`After an hour, the update is still ${await this.phase()}.`);
  }

  run(ms: number): Promise<void> {
    return this.until(() => false, this.time + ms);
  }

  untilPhase(phase: Awaited<ReturnType<Bench['phase']>>): Promise<void> {
    return this.until(async () => (await this.phase()) === phase);
  }

  async drain(): Promise<void> {
    const { spo2 } = this;
    this.spo2 = undefined;
    await this.call('flush');
    await this.until(async () => (await this.call('pending')) === 0);
    this.spo2 = spo2;
  }
}
