import { type Decimal, parseDecimal } from '../../model/decimal.js';
import { FhirwickError } from '../../model/errors.js';

/** An element of a FHIR document, the same whether it came as XML or as JSON. Every value is text. */
export class FhirNode {
  readonly children: FhirNode[] = [];
  value?: string;

  constructor(
    readonly name: string,
    public parent?: FhirNode,
  ) {}

  add(name: string): FhirNode {
    const child = new FhirNode(name, this);
    this.children.push(child);
    return child;
  }

  all(name: string): FhirNode[] {
    return this.children.filter((child) => child.name === name);
  }

  one(name: string): FhirNode | undefined {
    const [first, second] = this.all(name);
    if (second) throw this.error(`has more than one "${name}"`);
    return first;
  }

  required(name: string): FhirNode {
    const child = this.one(name);
    if (!child) throw this.error(`needs "${name}"`);
    return child;
  }

  text(name: string): string | undefined {
    return this.one(name)?.value?.trim() || undefined;
  }

  requiredText(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw this.error(`needs "${name}"`);
    return text;
  }

  decimal(name: string): Decimal | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const decimal = parseDecimal(text);
    if (decimal === undefined) throw this.required(name).error(`is "${text}", which is not a decimal`);
    return decimal;
  }

  /** Such as `DeviceLog.item[2].key`. An element has an index where it has siblings of its name. */
  get path(): string {
    if (!this.parent) return this.name;
    const siblings = this.parent.all(this.name);
    return `${this.parent.path}.${this.name}${siblings.length > 1 ? `[${siblings.indexOf(this)}]` : ''}`;
  }

  error(problem: string): FhirwickError {
    return new FhirwickError('input', `${this.path} ${problem}`, this.path);
  }
}
