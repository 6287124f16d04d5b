import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { listenForAdmissions } from '../../../host/admissions/listener.js';
import { createReceiver } from '../../../host/admissions/receiver.js';
import { planAdmissions, type AdmissionsOptions } from '../../../host/gateway/admissions-port.js';
import type { Admissions } from '../../../host/model/admissions.js';
import { FhirwickError } from '../../../host/model/errors.js';
import { adt, exchange, fieldOf, framed, pcim } from '../../support/admission-messages.js';
import { tellStory } from '../../support/admission-story.js';
import { selfSigned } from '../../support/certificate.js';
import { closeConsumers } from '../../support/consumers.js';
import { hasTool } from '../../support/tools.js';
import { waitFor } from '../../support/wait.js';
import { closeWards } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

const codesOf = (answers: string[]) => answers.map((answer) => fieldOf(answer, 'MSA', 1));
const admit = () => adt('A01', 'ann', Date.now());

it('admit, associate, alert, transfer, discharge, the next patient: each sees only their own', () =>
  tellStory(async (port, message) => codesOf(await exchange(port, framed(message)))[0]!));

describe('the admissions port', () => {
  async function listen(options: AdmissionsOptions = {}, take: Admissions['take'] = async () => []) {
    const [refused, warnings]: [unknown[], string[]] = [[], []];
    const admissions = {
      take,
      refuse: async (message: unknown) => void refused.push(message),
      refused: async () => [],
      dismiss: async () => {},
    };
    const plan = planAdmissions({ adtPort: 0, ...options }, '127.0.0.1')!;
    const receiver = createReceiver({ admissions, conventions: plan.conventions });
    const { port, close } = await listenForAdmissions(plan, receiver, (_, warning) => warnings.push(warning));
    onTestFinished(close);
    return { port, close, refused, warnings };
  }

  it('answers in order what was sent at once, and goes on after what it refuses', async () => {
    const { port, refused } = await listen();
    const messages = [
      admit(),
      'junk',
      'MSH|^~\\&|||||||ACK|1|P|2.6\rMSA|AA|9\r',
      pcim('ann', 'ox', { from: Date.now() }),
    ];
    expect(codesOf(await exchange(port, messages.map(framed).join('\n')))).toEqual(['AA', 'AR', 'CA']);
    expect(refused).toHaveLength(1);
  });

  it('answers only after the commit, also when it is stopping', async () => {
    let commit: ((notices: string[]) => void) | undefined;
    const { port, close } = await listen({}, () => new Promise((resolve) => (commit = resolve)));
    const socket = connect(port, '127.0.0.1');
    const answers = exchange(socket, framed(admit()));
    await waitFor('the message to be in hand', () => commit);
    const closed = close();
    await new Promise((resolve) => setTimeout(resolve, 50));
    expect(socket.bytesRead).toBe(0);
    commit!([]);
    await closed;
    expect(codesOf(await answers)).toEqual(['AA']);
  });

  it('hangs up without an answer while the store is away, and takes nothing out of turn', async () => {
    let tries = 0;
    const away = async () => Promise.reject(new FhirwickError('unavailable', `away ${++tries}`));
    const { port, warnings } = await listen({}, away);
    expect(await exchange(port, framed(admit()) + framed(admit()))).toEqual([]);
    expect([tries, warnings]).toEqual([1, ['an admissions message could not be stored']]);
  });

  it('takes a large message, and refuses by name one that is too large', async () => {
    const { port } = await listen();
    const [large, huge] = [500_000, 1_500_000].map((size) => `${admit()}OBX|1|ED|||${'A'.repeat(size)}\r`);
    const answers = await exchange(port, framed(large!) + framed(huge!));
    expect([codesOf(answers), fieldOf(answers[1], 'MSA', 2)]).toEqual([['AA', 'AE'], fieldOf(huge, 'MSH', 10)]);
  });

  it('is closed to a peer that is not listed', async () => {
    const { port, warnings } = await listen({ adtPeers: ['192.0.2.0/24'] });
    expect(await exchange(port, framed(admit()))).toEqual([]);
    expect(warnings).toEqual(['closed an admissions connection from a peer that is not listed']);
  });

  it.runIf(hasTool('openssl'))("speaks TLS, and can require a sender's certificate", async () => {
    const [ours, theirs] = [await selfSigned(), await selfSigned()];
    const { port } = await listen({ adtTlsCert: ours.cert, adtTlsKey: ours.key, adtTlsCa: theirs.cert });
    async function sendAs(files?: { cert: string; key: string }) {
      const own = files && { cert: readFileSync(files.cert), key: readFileSync(files.key) };
      const socket = connectTls({ host: '127.0.0.1', port, ca: readFileSync(ours.cert), ...own });
      await once(socket, 'secureConnect');
      return codesOf(await exchange(socket, framed(admit())));
    }
    expect([await sendAs(theirs), await sendAs(ours), await sendAs()]).toEqual([['AA'], [], []]);
    expect(await exchange(port, framed(admit()))).toEqual([]);
  });

  it.each<[AdmissionsOptions, string, string?]>([
    [{ adtPort: 0 }, 'needs --adt-peer', '0.0.0.0'],
    [{ adtPort: 0, adtPeers: ['his.example'] }, 'a peer is an IP address'],
    [{ adtPort: 0, adtAuthorities: ['H=urn:oid:1.2.3'] }, 'is not SYSTEM=AUTHORITY'],
    [{ adtPort: 0, adtAuthorities: ['urn:oid:1=H', 'urn:oid:2=H'] }, 'repeats'],
    [{ adtPort: 0, adtZone: 'Oslo' }, 'is no time zone'],
    [{ adtPort: 0, adtTlsCa: 'ca.pem' }, 'needs both'],
    [{ adtZone: 'UTC' }, 'need --adt-port'],
  ])('is not planned with %j', (options, cause, address = '127.0.0.1') => {
    expect(() => planAdmissions(options, address)).toThrow(cause);
  });
});
