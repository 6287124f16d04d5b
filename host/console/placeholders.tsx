// What stands in for a part that is loading, empty or failing.
import type { ComponentChildren, VNode } from 'preact';
import type { Polled } from './hooks.js';

export function Problem({ text }: { text?: string }): VNode | null {
  return text ? (
    <p class="problem" role="alert">
      {text}
    </p>
  ) : null;
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

/** What stands in a view's place until it has loaded. */
export function Waiting({ of }: { of: Polled<unknown> }): VNode {
  return of.error ? <Problem text={of.error.message} /> : <p class="quiet">Loading…</p>;
}

/** For a part that shows old data because its own request keeps failing. */
export function OutOfDate({ of }: { of: Polled<unknown> }): VNode {
  return <Problem text={of.error && `This is out of date. ${of.error.message}`} />;
}
