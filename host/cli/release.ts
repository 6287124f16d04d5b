import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import type { WriteUnit } from '../description/core-config.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { addCoreOptions } from './board-options.js';
import { examples, integer, nonEmpty } from './options.js';

interface Flags {
  sign: string;
  out: string;
  after?: string;
  counter?: number;
  mtu?: number;
  writeUnit?: WriteUnit;
  hardwareAes?: boolean;
}

async function run(device: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { release } = await import('../firmware/release.js');
  const { readSigningKey } = await import('../wire/signing-key.js');
  const { out, sign } = flags;
  if ([device, sign].some((input) => resolve(input) === resolve(out)))
    throw new FhirwickError('input', `--out would overwrite ${out}.`);
  const key = readSigningKey(sign);
  const { image, version, counter, sbom, warnings } = await release(await loadDescription(device), { ...flags, key });
  const sbomPath = `${out}.cdx.json`;
  try {
    await mkdir(dirname(out), { recursive: true });
    await writeFile(sbomPath, sbom);
    await writeFile(out, image);
  } catch (error) {
    throw new FhirwickError('input', `Cannot write ${out}: ${messageOf(error)}`);
  }
  for (const warning of warnings) console.error(warning);
  console.log(`Signed ${version}, with the security counter ${counter}: ${image.length.toLocaleString('en-US')} B.`);
  console.log(`Wrote ${out} and ${sbomPath}.`);
}

export function register(program: Command): void {
  const command = program
    .command('release')
    .description("build a device's core, and sign it as an update")
    .argument('<device.yaml>', 'the description, whose versions.firmware is the version')
    .requiredOption('--sign <file>', "the maker's private key: P-256, in PEM", nonEmpty)
    .requiredOption('--out <file>', 'the MCUboot image to write; its SBOM goes beside it', nonEmpty)
    .option(
      '--after <old>',
      'check that it can follow this image, core.wasm or description, and take its options',
      nonEmpty,
    )
    .option('--counter <n>', 'the security counter (default: made of the version)', integer(0, 2 ** 32 - 1));
  addCoreOptions(command, '1024')
    .option('--hardware-aes', 'for firmware that was built with it')
    .addHelpText('after', examples('release device.yaml --sign maker.pem --after ox-1.0.0.img --out ox-1.1.0.img'))
    .action(run);
}
