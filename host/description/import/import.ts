// `fhirwick import`: a FHIR account of a device as a description that passes `fhirwick check`.
import { stringify, type ScalarTag } from 'yaml';
import type { FhirNode } from '../../fhir/documents/node.js';
import { Exact } from '../../fhir/json.js';
import { parseCapabilities } from '../../fhir/v011/parse.js';
import { FhirwickError } from '../../model/errors.js';
import type { Description, MetricEntry } from '../description.js';
import { parseDescription } from '../load.js';
import { fromCapabilities } from './capabilities.js';
import { fromDefinitions } from './definition.js';
import { Draft, PLACEHOLDER, PLACEHOLDER_SYSTEM, type VirtualDeviceEntry } from './draft.js';

const NUMBERS = ['decimals', 'scale', 'rate', 'factor', 'origin', 'maxBytes', 'range', 'missing'];
const PLACEHOLDER_CODE = { system: PLACEHOLDER_SYSTEM, code: PLACEHOLDER };
const PLACEHOLDER_METRIC: MetricEntry = { key: PLACEHOLDER, code: PLACEHOLDER_CODE, unit: '1' };

const treeOf = (metric: MetricEntry): VirtualDeviceEntry[] => [
  { id: 'vd1', channels: [{ id: 'ch1', metrics: [metric] }] },
];

const BLANK: Description = {
  ...{ name: PLACEHOLDER, manufacturer: PLACEHOLDER, model: PLACEHOLDER, type: PLACEHOLDER_CODE },
  virtualDevices: treeOf(PLACEHOLDER_METRIC),
};

/** Writes a number as the very digits that were read: through a JavaScript number, 0.10 would become 0.1. */
const DIGITS: ScalarTag = {
  tag: 'tag:yaml.org,2002:digits',
  default: true,
  identify: (value) => value instanceof Exact,
  resolve: (text) => text,
  stringify: ({ value }) => (value instanceof Exact ? value.text : ''),
};

function yamlOf(description: Description): string {
  const withDigits = (name: unknown, value: unknown): unknown => {
    if (!NUMBERS.includes(String(name))) return value;
    if (Array.isArray(value)) return value.map((each) => withDigits(name, each));
    return typeof value === 'string' ? new Exact(value) : value;
  };
  return stringify(description, withDigits, { customTags: [DIGITS], aliasDuplicateObjects: false, lineWidth: 0 });
}

/** Why `fhirwick check` would refuse it. */
function faultOf(description: Description): string | undefined {
  try {
    parseDescription(yamlOf(description), 'import');
    return undefined;
  } catch (error) {
    if (error instanceof FhirwickError) return error.message.replace(/^import:\d+: /, '').replace(/\.$/, '');
    throw error;
  }
}

/** Tries each piece alone, so that one which a description cannot hold costs only itself. */
function withoutFaults({ virtualDevices, ...fields }: Description, draft: Draft): Description {
  const fits = (what: string, piece: Partial<Description>): boolean => {
    const fault = faultOf({ ...BLANK, ...piece });
    if (fault !== undefined) draft.note(`${what} is left out: ${fault}.`);
    return fault === undefined;
  };
  const occupied = (what: string, members: unknown[]): boolean => {
    if (members.length === 0) draft.note(`${what} has no metrics, and is left out.`);
    return members.length > 0;
  };
  const tree = virtualDevices
    .map((vmd) => {
      const channels = vmd.channels.map((channel) => ({
        ...channel,
        metrics: channel.metrics.filter((metric) => fits(`"${metric.key}"`, { virtualDevices: treeOf(metric) })),
      }));
      return { ...vmd, channels: channels.filter(({ id, metrics }) => occupied(`${vmd.id}/${id}`, metrics)) };
    })
    .filter(({ channels }) => channels.length > 0);
  if (tree.length === 0)
    draft.note('No metric could be carried over. A description needs one, so it has a placeholder.');
  const kept = Object.entries(fields).filter(([name, value]) => value !== undefined && fits(name, { [name]: value }));
  const { virtualDevices: blankTree, ...blankFields } = BLANK;
  return { ...blankFields, ...Object.fromEntries(kept), virtualDevices: tree.length > 0 ? tree : blankTree };
}

function draftOf(resources: FhirNode[], draft: Draft): Description {
  const definitions = resources.filter(({ name }) => name === 'DeviceDefinition');
  if (definitions.length > 0) return fromDefinitions(definitions, draft);
  const [capabilities, another] = resources.filter(({ name }) => name === 'DeviceCapabilities');
  if (capabilities && !another) return fromCapabilities(parseCapabilities(capabilities), draft);
  const found = another ? 'several' : (resources[0]?.name ?? 'no resource');
  throw new FhirwickError('input', `the file must hold one DeviceCapabilities or DeviceDefinition, and holds ${found}`);
}

/** The notes say what could not be carried over. They head the YAML too. */
export function importDescription(resources: FhirNode[]): { yaml: string; notes: string[] } {
  const draft = new Draft();
  const description = withoutFaults(draftOf(resources, draft), draft);
  const fault = faultOf(description);
  if (fault !== undefined) throw new FhirwickError('input', `no description can hold this device: ${fault}`);
  draft.note('FHIR does not say how often a device reports, or what settings and alerts it has.');
  return { yaml: draft.notes.map((note) => `# ${note}\n`).join('') + yamlOf(description), notes: draft.notes };
}
