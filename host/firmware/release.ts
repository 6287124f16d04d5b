// Builds a description's core and signs it, after checking that it can follow an earlier one.
import { createPublicKey, type KeyObject } from 'node:crypto';
import { buildCore, type CoreOptions } from '../description/core-build.js';
import type { WriteUnit } from '../description/core-config.js';
import { coreFacts, numberingOf } from '../description/core-numbering.js';
import { imageVersionOf } from '../description/core-trust.js';
import { loadDescription } from '../description/load.js';
import { readWholeFile } from '../input/whole-file.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { DEFAULT_MTU } from '../model/limits.js';
import { factsOf, misfitOf, type CoreFacts, type Misfit } from '../wire/core-facts.js';
import {
  classOf,
  compareVersions,
  isSignedBy,
  parseImage,
  signImage,
  versionText,
  versionWord,
  type Image,
  type ImageVersion,
} from '../wire/mcuboot.js';
import { sbomText } from './sbom.js';

const FACT_NAMES = {
  abi: 'ABI',
  journalFormat: "journal's format",
  mtu: '--mtu',
  writeUnit: '--write-unit',
  hardwareAes: '--hardware-aes',
};

export interface ReleaseOptions extends Partial<Omit<CoreOptions, 'updates'>> {
  key: KeyObject;
  counter?: number;
  /** The path of what devices run now: an image, a core.wasm or a description. Its options are the defaults. */
  after?: string;
}

export interface Release {
  image: Buffer;
  version: string;
  counter: number;
  sbom: string;
  warnings: string[];
}

type Earlier = { facts: CoreFacts; image?: Image } & Partial<Pick<Image, 'version' | 'counter' | 'class'>>;

async function readEarlier(path: string, options: ReleaseOptions): Promise<Earlier> {
  if (/\.(ya?ml|json)$/i.test(path)) {
    const capabilities = await loadDescription(path);
    const facts = coreFacts(capabilities, { ...options, mtu: options.mtu ?? DEFAULT_MTU }, 0);
    return { facts, version: imageVersionOf(capabilities), class: classOf(capabilities) };
  }
  const file = readWholeFile(path, 'image');
  const image = parseImage(file);
  const facts = factsOf(image?.body ?? file);
  if (facts) return { ...image, facts, image };
  const kinds = 'a release, the core.wasm of a build with --trust, or a description';
  throw new FhirwickError('input', `${path} holds no core that can be updated. Give --after ${kinds}.`);
}

function describeMisfit(misfit: Misfit, capabilities: Capabilities): string {
  if (misfit.failure === 'memory') return 'It needs more than the 64 KiB of memory that firmware gives.';
  if (misfit.failure === 'abi') return `Its ${FACT_NAMES[misfit.fact ?? 'abi']} differs.`;
  const { list, position } = misfit;
  const key = numberingOf(capabilities)[list][position]?.key;
  const now = key === undefined ? 'is gone' : `is now "${key}", with another key or meaning than before`;
  return `Its numbering differs: number ${position} of the ${list} ${now}. Keep their order, codes and units, and add only at the end.`;
}

function faultAfter(
  earlier: Earlier,
  capabilities: Capabilities,
  { version, counter, facts }: { version: ImageVersion; counter: number; facts?: CoreFacts },
): string | undefined {
  if (earlier.class && !earlier.class.equals(classOf(capabilities))) return 'Its manufacturer or model differs.';
  const misfit = misfitOf(facts, earlier.facts);
  if (misfit) return describeMisfit(misfit, capabilities);
  if (earlier.version && compareVersions(version, earlier.version) <= 0)
    return `Its version must be above ${versionText(earlier.version)}, or it is older. Raise versions.firmware.`;
  if (counter < (earlier.counter ?? 0)) return `Its security counter is below ${earlier.counter}.`;
  return undefined;
}

export async function release(capabilities: Capabilities, options: ReleaseOptions): Promise<Release> {
  const { key, after } = options;
  const version = imageVersionOf(capabilities);
  if (!version) {
    throw new FhirwickError(
      'input',
      'A release needs a version. Add to the description: versions: { firmware: "1.0.0" }',
    );
  }
  const earlier = after === undefined ? undefined : await readEarlier(after, options);
  const coreOptions = {
    mtu: options.mtu ?? earlier?.facts.mtu ?? DEFAULT_MTU,
    writeUnit: options.writeUnit ?? (earlier?.facts.writeUnit as WriteUnit | undefined),
    hardwareAes: options.hardwareAes ?? earlier?.facts.hardwareAes === 1,
    updates: true,
  };
  const counter = options.counter ?? Math.max(versionWord(version), earlier?.counter ?? 0);
  const check = (facts?: CoreFacts): void => {
    const fault = earlier && faultAfter(earlier, capabilities, { version, counter, facts });
    if (fault) throw new FhirwickError('input', `${versionText(version)} cannot follow ${after}. ${fault}`);
  };
  // All but its memory is known before the seconds that a compile takes.
  check(coreFacts(capabilities, coreOptions, 0));
  const { wasm } = await buildCore(capabilities, coreOptions);
  check(factsOf(wasm));
  const isOtherKey = earlier?.image && !isSignedBy(earlier.image, createPublicKey(key));
  const { manufacturer, model } = capabilities;
  const image = signImage(wasm, { manufacturer, model, version, counter }, key);
  return {
    image,
    version: versionText(version),
    counter,
    sbom: sbomText({ capabilities, wasm, image }),
    warnings: isOtherKey ? [`${after} was not signed with this key. Devices that took it will refuse this one.`] : [],
  };
}
