// The older releases' ways of spelling a request, put into today's so that one search serves them all.
const PREFIXES: Record<string, string> = { '<': 'lt', '<=': 'le', '>': 'gt', '>=': 'ge' };
const DATE_COMPARISON = /=((?:[<>]|%3[CE])(?:=|%3D)?)(?=\d{4})/gi;

/** `date=>=2026-01-01` is `date=ge2026-01-01`. */
export function withDatePrefixes(url: string): string {
  return url.replace(DATE_COMPARISON, (_, sign: string) => `=${PREFIXES[decodeURIComponent(sign)]}`);
}

/** v0.11 writes `devicelog/@ID/history/@1`, `devicelog/search` and `subject=patient/@123`. */
export function fromV011Url(url: string, types: string[]): string {
  const typeOf = (name: string): string => types.find((type) => type.toLowerCase() === name) ?? name;
  const [path = '', ...query] = url.split('?');
  const steps = path.split('/').map((step, at) => {
    if (at > 0 && (step === 'history' || step === 'search')) return `_${step}`;
    return at === 1 ? typeOf(step) : step.replace(/^(@|%40)/, '');
  });
  const criteria = query.map((text) =>
    text.replace(/(?<=[=,])([a-z]+)(?:\/|%2[Ff])(?:@|%40)/g, (_, name: string) => `${typeOf(name)}/`),
  );
  return withDatePrefixes([steps.join('/'), ...criteria].join('?'));
}
