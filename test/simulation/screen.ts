// Holds the nurse's screen against the device, while the story runs.
import { settingValueOf } from '../../host/timeline/values.js';
import { DEVICE, SWEEP_EVERY_MS, type World } from './world.js';

const MISSED_CHECK_INS = 3;

export class ScreenWatch {
  private unshownSince?: number;
  private checkedAt = 0;

  constructor(private readonly world: World) {}

  private get wearer(): string | undefined {
    return this.world.truth.wearingAt(this.world.time).patient;
  }

  /** The alerts that are on and that the wearer's screen lacks, and the technical alerts that it has. */
  private async look() {
    const active = (await this.world.timeline.entries.activeAlerts()).filter(({ patient }) => patient === this.wearer);
    const keys = active.map(({ alert }) => alert.key);
    const technical = active.filter(({ alert }) => alert.kind === 'technical').map(({ alert }) => alert.key);
    return { keys, technical, unshown: this.world.truth.sounding.filter((key) => !keys.includes(key)) };
  }

  /** A version 1 core never says an alert again. One that was lost shows only while no other is known to be on. */
  private get cannotBeHelped(): boolean {
    return this.world.isOldCore && this.world.truth.suffered.has('version 1 loss');
  }

  /** Whatever the link does, within three check-ins of the gateway's being able to listen. */
  async checkNoFalseCalm(): Promise<void> {
    const { truth, time, firmware, listeningSince } = this.world;
    // Sweeps are this far apart only while no alert is on.
    if (time - this.checkedAt > SWEEP_EVERY_MS) this.unshownSince = undefined;
    this.checkedAt = time;
    const isDue = this.wearer && truth.sounding.length > 0 && !this.cannotBeHelped;
    const { unshown, technical } = isDue ? await this.look() : { unshown: [], technical: [] };
    if (unshown.length === 0 || technical.length > 0) return void (this.unshownSince = undefined);
    const since = Math.max((this.unshownSince ??= time), listeningSince);
    if (time - since > MISSED_CHECK_INS * firmware.capabilities.report.checkInMs + SWEEP_EVERY_MS) {
      truth.complain(`False calm: ${unshown} has been on unshown since ${new Date(since).toISOString()}.`);
    }
  }

  async checkShown(when: string): Promise<void> {
    const { unshown, technical } = await this.look();
    if (this.wearer && unshown.length > 0 && technical.length === 0)
      this.world.truth.complain(`False calm ${when}: ${unshown}.`);
  }

  /** On a good link, the screen has the very alerts that the device has, or says that the clock is wrong. */
  async checkAlerts(): Promise<void> {
    const { truth, firmware } = this.world;
    const { keys, unshown, technical } = await this.look();
    const stale = keys.filter(
      (key) => firmware.capabilities.alerts.some((alert) => alert.key === key) && !truth.sounding.includes(key),
    );
    if (this.cannotBeHelped) return keys.length > 0 ? undefined : this.checkShown('on a good link');
    if (stale.length > 0) truth.complain(`The screen shows ${stale}, which is over.`);
    if (this.wearer && unshown.length > 0 && !technical.includes('wrong_clock'))
      truth.complain(`False calm on a good link: ${unshown}.`);
    if (technical.includes('device_silent')) truth.complain('The screen shows a device as silent that is not.');
  }

  async checkTwoBoards(): Promise<void> {
    const active = await this.world.timeline.entries.activeAlerts();
    if (!active.some(({ alert }) => alert.key === 'two_boards'))
      this.world.truth.complain('Two boards raised no alert.');
  }

  /** On a good link, each setting is as shown, and none is left over from an earlier wearer. */
  async checkSettings(): Promise<void> {
    const { truth, timeline, board, firmware, time } = this.world;
    const shown = await timeline.settings.list(DEVICE);
    for (const setting of firmware.capabilities.settings) {
      const { key, index, initial } = setting;
      const units = board!.core.setting(index);
      const value = shown.find((state) => state.setting.key === key)?.value;
      if (JSON.stringify(value) !== JSON.stringify(settingValueOf(units, setting))) {
        truth.complain(`The gateway shows ${key} as ${JSON.stringify(value)}, and ${units} is in force.`);
      }
      const isLeftOver = (chosenAt: number) =>
        truth.wearingAt(chosenAt).patient !== undefined &&
        truth.wearers.some(({ from, keepSettings }) => from > chosenAt && from <= time && !keepSettings);
      const choices = truth.choices.filter((choice) => choice.key === key && choice.units === units);
      // A board's clock that is believed may be a little off, and a replay's is its own.
      if (
        units !== initial &&
        choices.every(
          (choice) => isLeftOver(choice.time) && isLeftOver(choice.time + 30_000) && isLeftOver(choice.time - 30_000),
        )
      ) {
        truth.complain(`${key} is still ${units}, as it was set for another wearer.`);
      }
    }
  }
}
