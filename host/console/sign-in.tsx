import type { VNode } from 'preact';
import { Problem } from './placeholders.js';

export function SignIn({ problem, onToken }: { problem?: string; onToken(token: string): void }): VNode {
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
