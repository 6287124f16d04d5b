// Reads a full export as fast as it comes, again and again. Usage: reader.js GATEWAY_URL, with TOKEN in the environment.
import { once } from 'node:events';
import { request } from 'node:http';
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
    // Not by `fetch`, whose streams would take half a core.
    const [file] = await once(request(url, { headers }).end(), 'response');
    if (file.statusCode !== 200) throw new Error(`${url} gave ${file.statusCode}`);
    file.on('data', ({ length }) => {
      if (bytes === 0) console.log('reading');
      bytes += length;
    });
    await once(file, 'end');
  }
}
