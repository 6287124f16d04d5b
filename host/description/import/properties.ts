// Reads back the tree that fhirwick's own DeviceDefinitions list as properties.
import { ASPECT_SYSTEM, NODE_SYSTEM } from '../../fhir/definitions/properties.js';
import type { FhirNode } from '../../fhir/documents/node.js';
import { parseConcept } from '../../fhir/v011/parse.js';
import type { Concept } from '../../fhir/v011/types.js';
import { VERSION_TYPES } from '../../wire/capabilities-write.js';
import type { ComponentEntry, Description, DetailsEntry, MetricEntry, ValueEntry } from '../description.js';
import type { Draft, VirtualDeviceEntry } from './draft.js';

const decimalsIn = (decimal: string | undefined): number => decimal?.split('.')[1]?.length ?? 0;

export class Properties {
  /** The types of the properties that are not ours. */
  readonly foreign: Concept[] = [];
  private readonly nodes = new Map<string, { code: Concept; kind?: string }>();
  private readonly aspects = new Map<string, FhirNode[]>();

  constructor(
    definition: FhirNode,
    private readonly draft: Draft,
  ) {
    for (const property of definition.all('property')) {
      const type = parseConcept(property.required('type'));
      const values = property.children.filter(({ name }) => name.startsWith('value'));
      const codeIn = (wanted: string) => type.coding?.find(({ system }) => system === wanted)?.code;
      const [path, aspect] = [codeIn(NODE_SYSTEM), codeIn(ASPECT_SYSTEM)];
      if (path !== undefined) {
        const code = { coding: type.coding?.filter(({ system }) => system !== NODE_SYSTEM) };
        this.nodes.set(path, { code, kind: values[0]?.one('coding')?.text('code') });
      } else if (aspect !== undefined) this.aspects.set(aspect, [...(this.aspects.get(aspect) ?? []), ...values]);
      else this.foreign.push(type);
    }
  }

  details(path: string): DetailsEntry {
    const versions = VERSION_TYPES.flatMap((type) =>
      this.values(path, `${type}-version`).map((value) => [type, value.text('text')]),
    );
    const [group] = this.values(path, 'parameter-group');
    return {
      versions: versions.length > 0 ? Object.fromEntries(versions) : undefined,
      measurementPrinciple: this.values(path, 'measurement-principle')[0]?.one('coding')?.text('code'),
      parameterGroup: group && this.draft.code('parameterGroup', parseConcept(group)),
    };
  }

  /** The loader refuses a word that is not one of a field's. */
  device(): Pick<Description, 'clock' | 'link'> {
    return { clock: this.word('', 'clock'), link: this.word('', 'link') } as Pick<Description, 'clock' | 'link'>;
  }

  tree(): VirtualDeviceEntry[] {
    return this.below('').map((vmd) => ({
      ...this.component(vmd),
      channels: this.below(vmd).map((channel) => ({
        ...this.component(channel),
        metrics: this.below(channel).map((metric) => this.metric(metric)),
      })),
    }));
  }

  private values(path: string, aspect: string): FhirNode[] {
    return this.aspects.get(path === '' ? aspect : `${path}:${aspect}`) ?? [];
  }

  private amount(path: string, aspect: string): string | undefined {
    return this.values(path, aspect)[0]?.decimal('value');
  }

  private word(path: string, aspect: string): string | undefined {
    return this.values(path, aspect)[0]?.text('text');
  }

  private below(parent: string): string[] {
    return [...this.nodes.keys()].filter((path) => path.split('/').slice(0, -1).join('/') === parent);
  }

  private named(path: string): Pick<MetricEntry, 'key' | 'label' | 'code'> {
    return {
      key: path.slice(path.lastIndexOf('/') + 1),
      label: this.word(path, 'label'),
      code: this.draft.requiredCode(path, this.nodes.get(path)?.code),
    };
  }

  private component(path: string): ComponentEntry {
    const { key, code } = this.named(path);
    return { id: key, code, ...this.details(path) };
  }

  private metric(path: string): MetricEntry {
    const period = this.amount(path, 'period');
    const [site] = this.values(path, 'site');
    const facets = this.below(path).map((facet) => ({ ...this.named(facet), ...this.value(facet) }));
    return {
      ...this.named(path),
      period: period && `${period}ms`,
      over: this.word(path, 'over') as MetricEntry['over'],
      site: site && this.draft.code(`the site of ${path}`, parseConcept(site)),
      ...(facets.length > 0 ? { facets } : this.value(path)),
    };
  }

  private value(path: string): ValueEntry {
    const type = this.nodes.get(path)?.kind;
    const unitOf = (aspect: string): string | undefined => this.values(path, aspect)[0]?.text('code');
    if (type === 'string') return { type, maxBytes: this.amount(path, 'max-length') };
    if (type === 'Array') {
      const [rate, factor, origin] = ['rate', 'factor', 'origin'].map((aspect) => this.amount(path, aspect));
      return { type, unit: unitOf('origin'), rate, factor, origin };
    }
    if (type === 'Coding') {
      const codings = this.values(path, 'code').flatMap((value) => parseConcept(value).coding ?? []);
      const codes = codings.map(({ code = '', display }) => (display === undefined ? code : { code, display }));
      return { type, system: codings[0]?.system, codes };
    }
    const scale = this.amount(path, 'scale');
    const decimals = decimalsIn(this.amount(path, 'resolution')) - decimalsIn(scale);
    const [lowest, highest] = [this.amount(path, 'lowest'), this.amount(path, 'highest')];
    const missing = this.values(path, 'missing').flatMap((value) => value.decimal('value') ?? []);
    return {
      unit: unitOf('resolution'),
      decimals: decimals > 0 ? String(decimals) : undefined,
      scale,
      range: lowest && highest ? [lowest, highest] : undefined,
      missing: missing.length > 0 ? missing : undefined,
    };
  }
}
