// Reads a full export as fast as it comes, again and again. Usage: reader.js GATEWAY_URL, with TOKEN in the environment.
import { setTimeout as sleep } from 'node:timers/promises';

const headers = { authorization: `Bearer ${process.env.TOKEN}`, prefer: 'respond-async' };

async function get(url) {
  const response = await fetch(url, { headers });
  if (!response.ok) throw new Error(`${url} gave ${response.status}: ${await response.text()}`);
  return response;
}

let bytes = 0;
process.on('SIGTERM', () => process.stdout.write(`read ${bytes}\n`, () => process.exit()));

for (;;) {
  const status = (await get(`${process.argv[2]}/fhir/r4/$export?_type=Observation`)).headers.get('content-location');
  let manifest;
  while ((manifest = await get(status)).status === 202) await sleep(100);
  for (const { url } of (await manifest.json()).output) {
    for await (const chunk of (await get(url)).body) {
      if (bytes === 0) console.log('reading');
      bytes += chunk.length;
    }
  }
}
