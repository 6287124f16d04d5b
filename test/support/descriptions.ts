import { packagePath } from '../../host/package-root.js';

/** An example as the first release had it. It has no `range` or `missing`, so a test can feed it any integer. */
export const plainExample = (name: string): string =>
  packagePath('test', 'golden', 'descriptions', 'v1', `${name}.yaml`);
