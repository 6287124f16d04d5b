// Tells a SMART app where to get a token. The gateway issues none of these itself.
import { BASES } from '../../fhir/bases.js';
import { needs, type ApiContext } from '../routes.js';
import type { Issuer } from './issuer.js';
import { ADMIN_SCOPE } from './scopes.js';

const PASSED_ON = [
  ...['issuer', 'jwks_uri', 'authorization_endpoint', 'token_endpoint', 'registration_endpoint'],
  ...['introspection_endpoint', 'revocation_endpoint', 'response_types_supported'],
  ...['token_endpoint_auth_methods_supported', 'token_endpoint_auth_signing_alg_values_supported'],
];
const SMART_GRANT_TYPES = ['authorization_code', 'client_credentials'];
const SCOPES = ['patient', 'user', 'system'].flatMap((context) => [`${context}/*.rs`, `${context}/DeviceSetting.u`]);

function smartConfiguration(published: Record<string, unknown>): object {
  const has = (list: string, value: string, usual: string[] = []): boolean =>
    [published[list] ?? usual].flat().includes(value);
  const takes = (method: string): boolean =>
    has('token_endpoint_auth_methods_supported', method, ['client_secret_basic']);
  const capabilities = {
    'launch-standalone': published.authorization_endpoint !== undefined,
    'context-standalone-patient': has('scopes_supported', 'launch/patient'),
    'client-public': takes('none'),
    'client-confidential-symmetric': takes('client_secret_basic'),
    'client-confidential-asymmetric': takes('private_key_jwt'),
    ...{ 'permission-patient': true, 'permission-user': true, 'permission-v1': true, 'permission-v2': true },
  };
  return {
    ...Object.fromEntries(PASSED_ON.map((name) => [name, published[name]])),
    grant_types_supported: SMART_GRANT_TYPES.filter((type) =>
      has('grant_types_supported', type, ['authorization_code']),
    ),
    code_challenge_methods_supported: ['S256'],
    scopes_supported: [...SCOPES, ADMIN_SCOPE],
    capabilities: Object.entries(capabilities).flatMap(([name, isOffered]) => (isOffered ? name : [])),
  };
}

export function smartConfigurationRoutes({ app }: ApiContext, issuer: Issuer): void {
  for (const prefix of ['', ...BASES.map(({ name }) => `/fhir/${name}`)]) {
    app.get(`${prefix}/.well-known/smart-configuration`, needs('public'), async () =>
      smartConfiguration(await issuer.configuration()),
    );
  }
}
