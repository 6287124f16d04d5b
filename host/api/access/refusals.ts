import { HttpError } from '../errors.js';

export const notForPatients = (): HttpError => new HttpError(403, "This is not for a patient's token.");
