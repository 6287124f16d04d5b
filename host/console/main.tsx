import { render, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { TokenInfo } from '../model/access.js';
import type { WardNotices } from '../model/ward-views.js';
import { Banners, Lost } from './banners.js';
import { call, storedToken, storeToken } from './client.js';
import { Deliveries } from './deliveries.js';
import { Device } from './device.js';
import { HeldScope, usePolled } from './hooks.js';
import { placeOf, type Place } from './links.js';
import { figure, zone } from './locale.js';
import { Patient } from './patient.js';
import { SignIn } from './sign-in.js';
import { Ward, type WardMemory } from './ward.js';
import { Wire } from './wire.js';
import { capitalised, listed, patientName } from './words.js';

const POLL_MS = 2000;
const NOTICES_POLL_MS = 4000;
/** The first notices wait this long, so as not to hold up the first view. */
const HEAD_START_MS = 1000;
const TABS = [
  ['Ward', ''],
  ['Wire', 'wire'],
  ['Deliveries', 'deliveries'],
];

/** `only` is the patient of a token that sees no other. */
function View({ view, id, only }: Place & { only?: string }): VNode {
  const [memory] = useState<WardMemory>({ filter: '', offset: 0, groups: new Map() });
  const patient = view === 'patient' || view === '' ? (only ?? id) : undefined;
  if (patient) return <Patient key={patient} patient={patient} />;
  if (view === 'device' && id) return <Device key={id} id={id} only={only} />;
  if (view === 'wire') return <Wire id={id} />;
  return view === 'deliveries' ? <Deliveries /> : <Ward memory={memory} />;
}

/** A browser keeps titles in its history, so they name no patient. */
function titleOf({ view, id }: Place): string {
  return view === 'device' && id ? id : capitalised(view || 'ward');
}

async function loadNotices(last?: WardNotices): Promise<WardNotices> {
  if (!last) await new Promise((resolve) => setTimeout(resolve, HEAD_START_MS));
  return call<WardNotices>('ward/notices');
}

interface Session {
  token: string;
  hash: string;
  onSignOut(problem?: string): void;
}

function SignedIn({ token, hash, onSignOut }: Session): VNode {
  const { data: held, error, loadedAt } = usePolled(token, POLL_MS, () => call<TokenInfo>('token'));
  const notices = usePolled(token, NOTICES_POLL_MS, loadNotices);
  const place = placeOf(hash);
  const main = useRef<HTMLElement>(null);
  const isLost = error?.isOutage;
  const alerting = isLost ? 0 : (notices.data?.alerting ?? 0);
  useEffect(() => {
    if (error?.status === 401) onSignOut('That token is unknown, revoked or expired.');
  }, [error]);
  useEffect(() => {
    const state = isLost ? 'No connection' : alerting > 0 && `${figure(alerting)} with an alert`;
    document.title = listed(state, titleOf(place), 'fhirwick');
  }, [isLost, alerting, hash]);
  // The link that was followed is gone, and with it the keyboard's place.
  useEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place.view, place.view === 'wire' || place.id]);
  return (
    <>
      <header>
        <div class="bar">
          <img src="icon.svg" alt="" width={24} height={24} />
          <b>fhirwick</b>
          <nav>
            {TABS.map(([name, path]) => (
              <a key={name} href={`#/${path}`} aria-current={path === place.view ? 'page' : undefined}>
                {path === '' && held?.patient ? 'Patient' : name}
                {path === '' && alerting > 0 && (
                  <span class="count">
                    {figure(alerting)}
                    <span class="unseen"> with an alert</span>
                  </span>
                )}
              </a>
            ))}
          </nav>
          <button onClick={() => onSignOut()}>Sign out</button>
        </div>
        {isLost && <Lost since={loadedAt} />}
      </header>
      <main ref={main} tabIndex={-1} class={isLost ? 'cut-off' : ''}>
        <p class="fine-print">
          <span>This page is no alarm system: it makes no sound.</span>
          <span>
            {listed(held?.patient && `Only ${patientName(held.patient)}`, `Times are in ${zone(Date.now())}`)}
          </span>
        </p>
        <HeldScope.Provider value={held?.scope ?? 'read'}>
          <Banners of={notices} />
          <View {...place} only={held?.patient} />
        </HeldScope.Provider>
      </main>
    </>
  );
}

function App(): VNode {
  const look = (problem?: string): { token?: string; hash: string; problem?: string } => ({
    token: storedToken(),
    hash: location.hash,
    problem,
  });
  const [{ token, hash, problem }, setState] = useState(look);
  useEffect(() => addEventListener('hashchange', () => setState(look())), []);
  function change(next: string | undefined, why?: string): void {
    storeToken(next);
    setState(look(why));
  }
  return token ? (
    <SignedIn key={token} token={token} hash={hash} onSignOut={(why) => change(undefined, why)} />
  ) : (
    <SignIn problem={problem} onToken={change} />
  );
}

render(<App />, document.body);
