// Assigning in three steps: say who and when, see what it would do, and confirm. Then it can be undone.
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { effectsOf, type Assignment, type AssignmentPreview, type AssignmentUndo } from '../model/assignment.js';
import type { DevicePage } from '../model/ward-views.js';
import { call, Refusal } from './client.js';
import { useAction } from './hooks.js';
import { counted, dated, inFull, span } from './locale.js';
import { Problem } from './placeholders.js';
import { patientName } from './words.js';

/** A preview reads every reading that would move. */
const TIMEOUT_MS = 120_000;
const WORDING = { count: counted, patient: patientName };

type Step =
  | { name: 'ask'; outcome?: string }
  | { name: 'review'; assignment: Assignment; preview: AssignmentPreview }
  | { name: 'done'; preview: AssignmentPreview; undo: AssignmentUndo };

const wearerOf = ({ patient }: AssignmentPreview): string => (patient === null ? 'nobody' : patientName(patient));

function assignmentIn(form: HTMLFormElement, isForNobody: boolean): Assignment {
  const fields = new FormData(form);
  const [patient, from] = [String(fields.get('patient')).trim(), String(fields.get('from'))];
  if (!isForNobody && !patient) throw new Refusal(400, 'Name the patient, as in Patient/123.');
  return {
    patient: isForNobody ? null : patient,
    from: from ? new Date(from).getTime() : undefined,
    keepSettings: fields.has('keep'),
  };
}

function Question({ onAsk }: { onAsk(read: () => Assignment): void }): VNode {
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const [form, isForNobody] = [event.currentTarget as HTMLFormElement, event.submitter?.id === 'nobody'];
    onAsk(() => assignmentIn(form, isForNobody));
  }
  return (
    <form class="stack" onSubmit={submit}>
      <label class="labelled">
        Patient <input name="patient" placeholder="Patient/123" autocomplete="off" />
      </label>
      <label class="labelled">
        <span>
          From <small>now, if left empty</small>
        </span>
        <input name="from" type="datetime-local" min="2000-01-02T00:00" max="2105-12-31T00:00" />
      </label>
      <label class="check">
        <input name="keep" type="checkbox" /> Keep the limits and alarm settings
      </label>
      <div class="buttons">
        <button>Assign…</button>
        <button id="nobody">Nobody wears it…</button>
      </div>
    </form>
  );
}

interface ReviewProps {
  id: string;
  assignment: Assignment;
  preview: AssignmentPreview;
  now: number;
  onConfirm(): void;
  onCancel(): void;
}

function Review({ id, assignment, preview, now, onConfirm, onCancel }: ReviewProps): VNode {
  const { from, isFuture, changesWearer, replaces } = preview;
  function submit(event: Event): void {
    event.preventDefault();
    onConfirm();
  }
  return (
    <form class="stack" onSubmit={submit}>
      <p>
        {id} will be worn by <b>{wearerOf(preview)}</b> from {assignment.from === undefined ? 'now' : inFull(from)}.{' '}
        {changesWearer ? `This ${effectsOf(preview, WORDING)}.` : 'That is so already.'}
      </p>
      {replaces.map(({ id, patient, from }) => (
        <p key={id} class="caution">
          It replaces the assignment to {patientName(patient)} from {dated(from!)}.
        </p>
      ))}
      {isFuture && changesWearer && (
        <label class="check banner">
          <input type="checkbox" required />
          <span>
            <b>That is {span(from - now)} in the future.</b> Until then the wearer does not change. Tick if you mean it.
          </span>
        </label>
      )}
      <div class="buttons">
        {changesWearer && <button class="primary">Confirm</button>}
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </form>
  );
}

export function Assign({ device, now, onChanged }: { device: DevicePage; now: number; onChanged(): void }): VNode {
  const [step, setStep] = useState<Step>({ name: 'ask' });
  const [round, setRound] = useState(0);
  const action = useAction(onChanged);
  const said = useRef<HTMLDivElement>(null);
  const first = useRef(step);
  // The button that was pressed is gone, so the keyboard and a screen reader go on from here.
  useEffect(() => void (step !== first.current && said.current?.focus()), [step]);

  const post = <Answer,>(route: string, body: object): Promise<Answer> =>
    call<Answer>(`admin/devices/${encodeURIComponent(device.id)}/assignment${route}`, {
      ...{ method: 'POST', body: JSON.stringify(body), timeoutMs: TIMEOUT_MS },
    });
  async function review(assignment: Assignment): Promise<void> {
    setStep({ name: 'review', assignment, preview: await post('/preview', assignment) });
  }
  async function confirm(assignment: Assignment, preview: AssignmentPreview): Promise<void> {
    setStep({ name: 'done', preview, undo: await post('', { ...assignment, basis: preview.basis }) });
    setRound(round + 1);
  }
  async function takeBack(undo: AssignmentUndo): Promise<void> {
    await post('/undo', undo);
    setStep({
      name: 'ask',
      outcome: 'Undone. Its limits, and any alarm that was off, are asked for again. A pause is not.',
    });
  }

  return (
    <section aria-busy={action.busy}>
      <h2>Assign</h2>
      <div ref={said} tabIndex={-1} class="step">
        {step.name === 'ask' && step.outcome}
        {step.name === 'review' && (
          <Review
            {...{ id: device.id, assignment: step.assignment, preview: step.preview, now }}
            onConfirm={() => action.run(() => confirm(step.assignment, step.preview))}
            onCancel={() => setStep({ name: 'ask' })}
          />
        )}
        {step.name === 'done' && (
          <div class="heading">
            <span>Assigned to {wearerOf(step.preview)}.</span>
            <button onClick={() => action.run(() => takeBack(step.undo))}>Undo</button>
          </div>
        )}
      </div>
      <div key={round} hidden={step.name === 'review'}>
        <Question onAsk={(read) => action.run(async () => review(read()))} />
      </div>
      {action.busy && <p class="quiet">Working…</p>}
      <Problem text={action.error} />
    </section>
  );
}
