// `npx tsx test/golden/keep-release.ts N` keeps today's cores, public names and stores as release N's. It needs PostgreSQL.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { buildCore } from '../../host/description/core-build.js';
import { loadDescription } from '../../host/description/load.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { readWholeFile } from '../../host/input/whole-file.js';
import { packagePath } from '../../host/package-root.js';
import { copyInto } from '../../host/store/copy.js';
import { openDatabase } from '../../host/store/open.js';
import { encodeCapabilities } from '../../host/wire/capabilities.js';
import { Story } from '../simulation/story.js';
import { DAY, DEVICE, FIRMWARES, World } from '../simulation/world.js';
import { TestPostgres } from '../support/postgres.js';
import * as names from '../support/public-names.js';
import { contentsOf, SECRETS_KEY } from '../support/release-2-store.js';
import { releasePath } from '../support/releases.js';
import { firmwareOf } from '../support/rig.js';

const MTU = 1024;
/** Its story has hand-overs, alerts, a wrong clock and a gap. */
const SEED = 1862;
const release = Number(process.argv[2]);
const path = (...parts: string[]) => releasePath(release, ...parts);
if (!(release > 1) || existsSync(path('cores'))) throw new Error('Name a release that has not been kept.');
for (const folder of ['cores', 'names', 'stores']) mkdirSync(path(folder), { recursive: true });

async function keepCores(): Promise<void> {
  const devices = ['oximeter', 'ecg-patch', 'wristband'];
  for (const name of devices) {
    copyFileSync(packagePath('examples', `${name}.yaml`), path('cores', `${name}.yaml`));
    const capabilities = await loadDescription(path('cores', `${name}.yaml`));
    writeFileSync(path('cores', `${name}.cbor`), encodeCapabilities(capabilities));
    writeFileSync(path('cores', `${name}.wasm`), (await buildCore(capabilities, { mtu: MTU })).wasm);
  }
  writeFileSync(path('cores', 'mtu.json'), `${JSON.stringify(Object.fromEntries(devices.map((name) => [name, MTU])))}\n`);
}

async function keepNames(): Promise<void> {
  const { module } = await firmwareOf('oximeter');
  const lists = {
    'core-exports': names.exportNames(module),
    'core-imports': names.importNames(module),
    'c-headers': names.headerNames(),
    'generated-header': await names.generatedNames(),
    library: names.libraryNames(() => true),
    commands: await names.commandNames(),
    routes: await names.routeNames(),
  };
  for (const [list, all] of Object.entries(lists)) writeFileSync(path('names', `${list}.txt`), `${all.join('\n')}\n`);
}

async function keepStores(): Promise<void> {
  const world = new World(SEED, { firmwares: await Promise.all(FIRMWARES.map((file) => firmwareOf(file, 256))) });
  await new Story(world).play();
  const by = { via: 'local', name: 'operator' } as const;
  const acting = world.timeline.actingAs(by);
  await acting.tokens.create('read', 'portal', { patient: 'Patient/first', expiresAt: world.time + DAY });
  await acting.registry.assign(DEVICE, 'urn:oid:1.2.3|77', world.time);
  await acting.registry.provision([{ id: 'unheard' }]);
  const image = await acting.updates.add(readWholeFile(packagePath('test/golden/updates/v1/oximeter-1.1.0.img'), 'document'));
  await acting.updates.offer(image.id, ['unheard'], by);
  await world.timeline.audit.flush();

  const now = () => world.time;
  const copy = async (to: string, from = world.database) => {
    const database = await openDatabase(to, { now });
    await copyInto(database, from);
    await database.close();
    const timeline = await openTimeline(to, { now, gateway: true, secretsKey: SECRETS_KEY });
    return contentsOf(timeline).finally(() => timeline.close());
  };
  const contents = await copy(path('stores', 'sqlite'));
  for (const file of readdirSync(path('stores', 'sqlite'))) if (file !== 'fhirwick.db') rmSync(path('stores', 'sqlite', file), { recursive: true });
  writeFileSync(path('stores', 'contents.json.gz'), gzipSync(JSON.stringify({ time: world.time, contents })));

  const postgres = await TestPostgres.launch();
  const url = await postgres.database();
  await copy(url);
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', url], { encoding: 'utf8', maxBuffer: 1 << 26 });
  writeFileSync(path('stores', 'postgres.sql.gz'), gzipSync(dump.replace(/^(--|\\).*\n/gm, '')));
  await postgres.remove();
}

await keepCores();
await keepNames();
await keepStores();
process.exit();
