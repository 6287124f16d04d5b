export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';

/** XML 1.0 has no way to write these, not even as a reference. */
const UNWRITABLE = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
/** A parser would turn a bare tab or line break in an attribute into a space. */
const SPECIAL = /[&<>"\t\n\r]/g;
const NAMED: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const NAME = /^[A-Za-z][\w:.-]*$/;

function escape(text: string): string {
  return text.replace(UNWRITABLE, '\ufffd').replace(SPECIAL, (mark) => NAMED[mark] ?? `&#${mark.charCodeAt(0)};`);
}

/** `content` is text, or makes the child elements given their margin. */
export function tag(
  name: string,
  attributes: Record<string, string | undefined>,
  margin: string,
  content?: string | ((margin: string) => string),
): string {
  if (!NAME.test(name)) throw new RangeError(`"${name}" cannot name an XML element`);
  let opening = `${margin}<${name}`;
  for (const [attribute, value] of Object.entries(attributes)) {
    if (value !== undefined) opening += ` ${attribute}="${escape(value)}"`;
  }
  if (typeof content === 'string') return `${opening}>${escape(content)}</${name}>`;
  const children = content?.(margin && `${margin}  `);
  return children ? `${opening}>${children}${margin}</${name}>` : `${opening}/>`;
}
