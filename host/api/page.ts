// The page's static files. They hold no data, so they need no token.
import { readFile } from 'node:fs/promises';
import { packagePath } from '../package-root.js';
import { HttpError } from './errors.js';
import { needs, type ApiPlugin } from './routes.js';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/console.js', 'console.js', 'text/javascript'],
  ['/console.css', 'console.css', 'text/css'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    ...['script-src', 'style-src', 'img-src', 'connect-src'].map((kind) => `${kind} 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors'].map((kind) => `${kind} 'none'`),
    "require-trusted-types-for 'script'",
  ].join('; '),
  'referrer-policy': 'no-referrer',
};

/** They lie beside the bundle. Run from source, the last build has them. */
function read(name: string): Promise<Buffer> {
  return readFile(new URL(`console/${name}`, import.meta.url))
    .catch(() => readFile(packagePath('dist', 'console', name)))
    .catch(() => Promise.reject(new HttpError(404, 'The page has not been built. Run "npm run build".')));
}

export const pageRoutes: ApiPlugin = ({ app }) => {
  for (const [url, name, type] of FILES) {
    app.get(url, needs('public'), async (_, reply) => {
      const file = await read(name);
      return reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(file);
    });
  }
};
