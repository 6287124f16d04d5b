import js from '@eslint/js';
import ts from 'typescript-eslint';

// A folder of host/ imports only from the layers after its own.
const LAYERS = [
  ['cli'],
  ['gateway'],
  ['api', 'deliver', 'admissions', 'link', 'relay', 'simulator', 'console', 'firmware'],
  ['intake', 'registry', 'upkeep'],
  ['state', 'audit'],
  ['timeline', 'description', 'recordings'],
  ['fhir', 'hl7v2', 'store', 'wire'],
  ['input'],
  ['model'],
];

const importsPointDown = LAYERS.flatMap((layer, depth) =>
  layer.map((folder) => {
    const barred = LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const pattern = { regex: `^(\\.\\./)+(${barred.join('|') || '$^'})/`, message: 'Imports point down the layers.' };
    return { files: [`host/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
  }),
);

// The one mechanism of delivery knows none of the protocols under it.
const protocols = { regex: '^\\./(fhir|hl7v2|subscriptions)/', message: 'The mechanism imports no protocol.' };

// AssemblyScript puts this decorator on functions, where TypeScript's parser refuses it.
const withoutInline = {
  preprocess: (text) => [text.replace(/@inline/g, '')],
  postprocess: (messages) => messages.flat(),
};

export default ts.config(
  { ignores: ['dist/', 'build/', '.tools/', '**/target/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { rules: { 'no-undef': 'off', '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['host/**'], rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' } },
  { files: ['assembly/**'], processor: withoutInline },
  ...importsPointDown,
  {
    files: ['host/deliver/*.ts'],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [protocols] }] },
  },
);
