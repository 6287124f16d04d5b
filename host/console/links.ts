export const patientLink = (patient: string): string => `#/patient/${encodeURIComponent(patient)}`;
export const deviceLink = (id: string): string => `#/device/${encodeURIComponent(id)}`;
export const wireLink = (id: string): string => `#/wire/${encodeURIComponent(id)}`;

export interface Place {
  view: string;
  id?: string;
}

export function placeOf(hash: string): Place {
  const [, view = '', ...rest] = hash.split('/');
  try {
    return { view, id: decodeURIComponent(rest.join('/')) || undefined };
  } catch {
    return { view };
  }
}
