import type { Trust } from '../description/core-trust.js';
import type { UpdateFailure } from '../model/updates.js';
import { factsOf, misfitOf } from '../wire/core-facts.js';
import { compareVersions, isAltered, isSignedBy, parseImage, versionWord, type Image } from '../wire/mcuboot.js';
import type { UpdateState } from './update-state.js';

/** Judges an image as boards/update/fhirwick_image.c does. `floor` is from the last one that was kept. */
export function checkImage(
  file: Buffer,
  trust: Trust,
  floor: Pick<UpdateState, 'counter' | 'version' | 'build'>,
): Image | UpdateFailure {
  const image = parseImage(file);
  if (!image?.hash || image.flags !== 0) return 'malformed';
  if (isAltered(image)) return 'altered';
  if (!isSignedBy(image, trust.key)) return 'signature';
  if (!image.class?.equals(trust.class)) return 'foreign';
  const isBelowFloor = (versionWord(image.version) - floor.version || image.version[3] - floor.build) < 0;
  if (isBelowFloor || (image.counter ?? 0) < floor.counter || compareVersions(image.version, trust.version) < 0)
    return 'older';
  return misfitOf(factsOf(image.body), trust.facts)?.failure ?? image;
}
