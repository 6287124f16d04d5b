// Signed updates, for the seeds whose board takes them: what is offered, and what must then hold.
import { readFileSync } from 'node:fs';
import { buildCore } from '../../host/description/core-build.js';
import { trustOf, type Trust } from '../../host/description/core-trust.js';
import { loadDescription } from '../../host/description/load.js';
import { isOpen, stateNamed } from '../../host/model/updates.js';
import { packagePath } from '../../host/package-root.js';
import type { Board } from '../../host/simulator/board.js';
import { imageId } from '../../host/wire/update.js';
import type { Firmware } from '../support/rig.js';
import { TearingFlash } from '../support/tearing-flash.js';
import { deaf, fileOf, MAKER, newKeys, signed, stillborn } from '../support/updates/releases.js';
import type { World } from './world.js';

/** Seeds from here have such a board. Those below keep the stories that they had. */
export const FIRST_UPDATING_SEED = 1_000_000;
const BY = { via: 'local', name: 'simulation' } as const;
const [MTU, MINUTE] = [256, 60_000];
const SIGNED_BYTES = 235;
/** Each kind of image, and how it may end. A bad link or resets can fail a sound one. */
const OUTCOMES = {
  'the next core': ['installed', 'unacknowledged', 'resets'],
  'the first core': ['installed', 'unacknowledged', 'resets'],
  'a deaf core': ['unacknowledged', 'resets'],
  'a core that does not start': ['start', 'resets'],
  'a forgery': ['signature'],
};
type Kind = keyof typeof OUTCOMES;

export interface Updatable {
  firmware: Firmware;
  trust: Trust;
  bodies: Record<Kind, Uint8Array>;
}

export async function updatableOf(path: string): Promise<Updatable> {
  const coreAt = async (version: string) => {
    const text = `${readFileSync(packagePath(path), 'utf8')}versions: { firmware: "${version}" }\n`;
    const capabilities = await loadDescription(fileOf('device.yaml', text));
    return { capabilities, ...(await buildCore(capabilities, { mtu: MTU, updates: true })) };
  };
  const [{ capabilities, wasm }, next] = await Promise.all([coreAt('1.0.0'), coreAt('1.1.0')]);
  return {
    firmware: { capabilities, mtu: MTU, module: await WebAssembly.compile(wasm) },
    trust: trustOf(capabilities, wasm, MAKER.publicKey),
    bodies: {
      'the next core': next.wasm,
      'the first core': wasm,
      'a deaf core': await deaf(next.wasm),
      'a core that does not start': await stillborn(next.wasm),
      'a forgery': next.wasm,
    },
  };
}

export class Rollouts {
  slots: TearingFlash;
  readonly counts = { updatesKept: 0, updatesUndone: 0, updatesRefused: 0, fetchesResumed: 0 };
  private readonly kinds = new Map<string, Kind>();
  private seen = { board: undefined as Board | undefined, image: '', phase: 'idle' };

  constructor(
    private readonly world: World,
    private readonly updatable: Updatable,
  ) {
    this.slots = this.erased();
  }

  private erased = () => new TearingFlash(2048, 26, this.world.random);

  erase(): void {
    this.slots = this.erased();
  }

  get boardOptions() {
    return { updates: { flash: this.slots, trust: this.updatable.trust } };
  }

  private async status() {
    return (await this.world.timeline.updates.list({ limit: 1 }))[0]!;
  }

  async offer(): Promise<void> {
    const { world } = this;
    if (!world.canCommit) return;
    const kind = world.pick(['the next core', 'the next core', ...(Object.keys(OUTCOMES) as Kind[])] as const);
    const body = this.updatable.bodies[kind];
    const key = kind === 'a forgery' ? newKeys().privateKey : MAKER.privateKey;
    const terms = { version: `2.${this.kinds.size}.0`, model: this.updatable.firmware.capabilities.model, key };
    // A signature's length is random, and the story must not be.
    let file;
    do file = signed(body, terms);
    while (file.length !== body.length + SIGNED_BYTES);
    const { id } = await world.timeline.updates.add(file);
    this.kinds.set(id, kind);
    world.say(`${kind} is offered`);
    await world.timeline.updates.offer(id, [world.key.deviceId], BY);
  }

  async withdraw(): Promise<void> {
    const { offer } = await this.status();
    if (!offer || !this.world.canCommit) return;
    this.world.say('the offer is withdrawn');
    await this.world.timeline.updates.withdraw(offer.image, 'all', BY);
  }

  /** After each datagram and each poll. `hadAlert` is from before it. */
  watch(board: Board, hadAlert: boolean): void {
    const { truth, say } = this.world;
    const { state } = board.updater!;
    const [before, image, phase] = [this.seen, imageId(state.image), stateNamed(state.phase)!];
    this.seen = { board, image, phase };
    if (board !== before.board && phase === 'fetching' && state.received > 0) this.counts.fetchesResumed++;
    if (image === before.image && phase === before.phase) return;
    say(`the update is ${phase}`);
    const kind = this.kinds.get(image);
    if (phase === 'trial' && before.phase === 'ready' && board === before.board && hadAlert)
      truth.complain('The core was switched during an alert.');
    if (!kind || phase === 'fetching') return;
    const allowed = [...OUTCOMES[kind], ...(kind === 'a forgery' ? [] : ['ready', 'trial'])];
    if (!allowed.includes(phase)) truth.complain(`An image of ${kind} is ${phase}.`);
    if (phase === 'installed') this.counts.updatesKept++;
    else if (phase === 'signature') this.counts.updatesRefused++;
    else if (OUTCOMES[kind].includes(phase)) this.counts.updatesUndone++;
  }

  /** Nothing can be asked of the screen while a deaf core may run. */
  async outliveDeafCore(): Promise<void> {
    const { world } = this;
    this.slots.cutAt = Infinity;
    if (this.kinds.get((await this.status()).offer?.image ?? '') === 'a deaf core') await this.withdraw();
    // An answer may still be on its way.
    await world.pass(MINUTE);
    for (let minutes = 0; minutes < 11 && this.seen.phase === 'trial'; minutes++) await world.pass(MINUTE);
  }

  /** Once all has been calm for a while: no update is stuck, and the operator is shown what the board runs. */
  async check(): Promise<void> {
    const { truth, board } = this.world;
    const { running, offer } = await this.status();
    const { activeSlot, activeImage } = board!.updater!.state;
    const version = activeSlot && this.kinds.get(imageId(activeImage)) === 'the next core' ? '1.1.0' : '1.0.0';
    if (running !== version) truth.complain(`The gateway shows version ${running}, and ${version} runs.`);
    if (offer && isOpen(offer))
      truth.complain(`An update is stuck: ${offer.state}, and on the board ${this.seen.phase}.`);
    // A restore brings back an older offer, which was right when it was last changed.
    if (offer?.state === 'installed' && offer.image !== imageId(activeImage) && !truth.suffered.has('restore'))
      truth.complain('An update is shown as installed, and is not.');
  }
}
