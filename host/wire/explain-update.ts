// An update request and its answer, in words.
import { stateNamed } from '../model/updates.js';
import { decodeCbor } from './cbor.js';
import { hexOf, type Part } from './explain-records.js';
import { decodeUpdateReport, imageId } from './update.js';

export function explainUpdateRequest(payload: Uint8Array): Part {
  const part = { label: 'update request', hex: hexOf(payload) };
  const report = decodeUpdateReport(payload);
  if (!report) return { ...part, meaning: 'unreadable' };
  const { image, state, offset, room } = report;
  const words = [image ? `image ${imageId(image)}` : 'no image', stateNamed(state) ?? `state ${state}`];
  return { ...part, meaning: [...words, ...(room ? [`wants ${room} B from ${offset}`] : [])].join(', ') };
}

function answerText(payload: Uint8Array): string {
  if (payload.length === 0) return 'not now';
  try {
    const answer = decodeCbor(payload);
    if (answer instanceof Uint8Array) return `a block of ${answer.length} B`;
    const [image, size] = (answer as unknown[]).map(Number);
    return image ? `image ${imageId(image)} is offered, of ${size} B` : 'nothing is offered';
  } catch {
    return 'unreadable';
  }
}

export function explainUpdateAnswer(payload: Uint8Array): Part {
  return { label: 'update answer', hex: hexOf(payload), meaning: answerText(payload) };
}
