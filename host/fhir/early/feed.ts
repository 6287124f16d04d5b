// Before DSTU2 a Bundle was an Atom feed. It is held in DSTU1's JSON form, from which the other forms are written.
import type { Format, Listing, Resource } from '../base.js';
import type { JsonObject } from '../json.js';
import { instant } from '../times.js';
import { DECLARATION, tag } from '../xml/markup.js';
import type { XmlDialect } from '../xml/order.js';
import { resourceXml } from '../xml/write.js';

type Link = { rel: string; href: string };
type FeedEntry = { title: string; id: string; link: Link[]; updated: string; content: JsonObject };

export type Feed = {
  resourceType: 'Bundle';
  title: string;
  id: string;
  link: Link[];
  updated: string;
  totalResults?: number;
  author: { name: string }[];
  entry: FeedEntry[];
};

export function isFeed(body: JsonObject): body is Feed {
  return body.resourceType === 'Bundle';
}

/** `pathOf` gives a resource's path below the base. */
export function feedOf(listing: Listing, pathOf: (resource: Resource) => string): Feed {
  const { kind, baseUrl, self, next, total, settledAt, matches, includes } = listing;
  return {
    resourceType: 'Bundle',
    title: kind === 'history' ? 'History' : 'Search results',
    id: self,
    link: [{ rel: 'self', href: self }, ...(next ? [{ rel: 'next', href: next }] : [])],
    updated: instant(settledAt),
    totalResults: total,
    author: [{ name: 'fhirwick' }],
    entry: [...matches, ...includes].map((resource) => {
      const id = `${baseUrl}/${pathOf(resource)}`;
      const title = `${resource.type} ${resource.id}, version ${resource.version}`;
      return {
        title,
        id,
        link: [{ rel: 'self', href: id }],
        updated: instant(resource.lastUpdated),
        content: resource.body,
      };
    }),
  };
}

function feedXml(feed: Feed, dialect: XmlDialect, margin: string): string {
  const heading = ({ title, id, link, updated }: Feed | FeedEntry, at: string): string =>
    tag('title', {}, at, title) +
    tag('id', {}, at, id) +
    link.map((each) => tag('link', each, at)).join('') +
    tag('updated', {}, at, updated);
  const entry = (each: FeedEntry, at: string): string =>
    heading(each, at) + tag('content', { type: 'text/xml' }, at, (inner) => resourceXml(each.content, dialect, inner));
  const openSearch = { 'xmlns:os': 'http://a9.com/-/spec/opensearch/1.1/' };
  return tag('feed', { xmlns: 'http://www.w3.org/2005/Atom' }, margin, (at) =>
    [
      heading(feed, at),
      feed.totalResults === undefined ? '' : tag('os:totalResults', openSearch, at, String(feed.totalResults)),
      ...feed.author.map(({ name }) => tag('author', {}, at, (inner) => tag('name', {}, inner, name))),
      ...feed.entry.map((each) => tag('entry', {}, at, (inner) => entry(each, inner))),
    ].join(''),
  );
}

export function earlyXmlFormat(dialect: XmlDialect, resourceMediaType: string): Format {
  return {
    mediaType: (body) => (isFeed(body) ? 'application/atom+xml' : resourceMediaType),
    write(body, pretty) {
      const margin = pretty ? '\n' : '';
      return DECLARATION + (isFeed(body) ? feedXml(body, dialect, margin) : resourceXml(body, dialect, margin));
    },
  };
}
