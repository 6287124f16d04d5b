import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { TokenInfo } from '../model/access.js';
import { call, storedToken, storeToken } from './client.js';
import { Deliveries } from './deliveries.js';
import { Device } from './device.js';
import { Fleet, type FleetMemory } from './fleet.js';
import { HeldScope, usePolled } from './hooks.js';
import { Problem } from './notices.js';
import { Wire } from './wire.js';

const POLL_MS = 2000;
const VIEWS = [
  ['Fleet', ''],
  ['Wire', 'wire'],
  ['Deliveries', 'deliveries'],
];

function SignIn({ problem, onToken }: { problem?: string; onToken(token: string): void }): VNode {
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    onToken(String(new FormData(event.currentTarget as HTMLFormElement).get('token')).trim());
  }
  return (
    <main class="narrow">
      <section>
        <h1>Sign in to fhirwick</h1>
        <form class="field" onSubmit={submit}>
          <label for="token">Token</label>
          <input id="token" name="token" type="password" required pattern="\s*[!-~]+\s*" autocomplete="off" />
          <button>Sign in</button>
          <Problem text={problem} />
        </form>
        <p class="quiet">
          Make one on the gateway's machine with <code>fhirwick token --data DIR --scope admin</code>.
        </p>
      </section>
    </main>
  );
}

function View({ view, id }: { view: string; id?: string }): VNode {
  const [memory] = useState<FleetMemory>({ filter: '' });
  if (view === 'device' && id) return <Device key={id} id={id} />;
  if (view === 'wire') return <Wire id={id} />;
  return view === 'deliveries' ? <Deliveries /> : <Fleet memory={memory} />;
}

function SignedIn({
  token,
  hash,
  onSignOut,
}: {
  token: string;
  hash: string;
  onSignOut(problem?: string): void;
}): VNode {
  const { data: held, error, loadedAt } = usePolled(token, POLL_MS, () => call<TokenInfo>('token'));
  const [, view = '', id] = hash.split('/');
  useEffect(() => {
    if (error?.status === 401) onSignOut('That token is unknown or revoked.');
  }, [error]);
  const lost = error?.isOutage;
  useEffect(
    () => void (document.title = `${lost ? 'No connection · ' : ''}${id ?? (view || 'fleet')} · fhirwick`),
    [lost, hash],
  );
  return (
    <>
      <header>
        <div class="bar">
          <img src="icon.svg" alt="" width={24} height={24} />
          <b>fhirwick</b>
          <nav>
            {VIEWS.map(([name, path]) => (
              <a key={name} href={`#/${path}`} aria-current={path === view ? 'page' : undefined}>
                {name}
              </a>
            ))}
          </nav>
          <button onClick={() => onSignOut()}>Sign out</button>
        </div>
        {lost && (
          <p class="lost" role="alert">
            <b>No connection to the gateway{loadedAt && ` since ${new Date(loadedAt).toLocaleTimeString()}`}.</b>{' '}
            Nothing here is current, and new alerts will not show. Check the gateway and the network; this page keeps
            trying.
          </p>
        )}
      </header>
      <main class={lost ? 'cut-off' : ''}>
        {held && (
          <HeldScope.Provider value={held.scope}>
            <View view={view} id={id} />
          </HeldScope.Provider>
        )}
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
    <SignedIn token={token} hash={hash} onSignOut={(why) => change(undefined, why)} />
  ) : (
    <SignIn problem={problem} onToken={change} />
  );
}

render(<App />, document.body);
