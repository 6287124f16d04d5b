/** How a release lays out its XML. */
export interface XmlDialect {
  /** By type: each element's position, and its own type where that has an order too. */
  types: Map<string, Map<string, { rank: number; type?: string }>>;
  /** Before DSTU2, a resource's id is an attribute. */
  idIsAttribute?: boolean;
  extensionUrlIsElement?: boolean;
  /** Elements such as `SampledData.data` that hold their value as text, not in an attribute. */
  textElements?: string[];
}

/**
 * Each entry lists a type's elements in schema order, as `name` or `name:Type`. `value[x]` stands for every choice.
 * An element whose type is not given has the type `Owner.name` if that is listed.
 */
export type ElementOrder = Record<string, string>;

export function compileOrder(order: ElementOrder): XmlDialect['types'] {
  const elementsOf = (owner: string, list: string): Map<string, { rank: number; type?: string }> =>
    new Map(
      list.split(/\s+/).map((word, rank) => {
        const [name = word, type = `${owner}.${name}`] = word.split(':');
        return [name, { rank, type: type in order ? type : undefined }];
      }),
    );
  return new Map(Object.entries(order).map(([owner, list]) => [owner, elementsOf(owner, list)]));
}
