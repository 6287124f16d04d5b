import { Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import type { Row } from '../input/text-file.js';
import { readMoment } from './dates.js';
import type { Layout } from './layout.js';
import { DATE_ORDERS, type DateOrder } from './types.js';

const IN_HEADERS: [RegExp, DateOrder][] = [
  [/yy\Wmm?\Wd/i, 'ymd'],
  [/d\Wmm?\Wyy/i, 'dmy'],
  [/m\Wdd?\Wyy/i, 'mdy'],
];

/** Whether day or month comes first: from any date in the file that can be read one way only, or from the header. */
export async function findDateOrder(layout: Layout, position: number): Promise<DateOrder> {
  const stated = IN_HEADERS.find(([form]) => form.test(layout.headers[position]?.text ?? ''));

  const example =
    layout.sample.map(({ cells }) => cells[position] ?? '').find((cell) => readMoment(cell)?.midnights) ?? '';
  if (readMoment(example)?.isPlain) return 'ymd';

  // Nobody writes the month first with dots, and a short year comes first only with hyphens.
  const usual: DateOrder[] = /\d\. ?\d\d?\. ?\d/.test(example)
    ? ['dmy']
    : /\d-\d\d?-\d/.test(example)
      ? [...DATE_ORDERS]
      : ['dmy', 'mdy'];
  let orders = usual;
  let doubt: { line: number; cell: string } | undefined;
  const weigh = ({ line, cells }: Row): void => {
    const cell = cells[position] ?? '';
    const midnights = readMoment(cell)?.midnights ?? {};
    const possible = orders.filter((order) => midnights[order] !== undefined);
    if (possible.length > 0) orders = possible;
    if (new Set(possible.map((order) => midnights[order])).size > 1) doubt ??= { line, cell };
  };
  layout.sample.forEach(weigh);
  if (stated && orders.includes(stated[1])) return stated[1];
  if (orders.length > 1) await layout.forEachRow(weigh);
  if (orders.length === 1 || !doubt) return orders[0]!;
  const flags = orders.map((order) => `--date-order ${order}`).join(' or ');
  throw new Problem(
    `in ${quote(doubt.cell)}, day and month are ambiguous, and no other row settles it. Add ${flags}`,
    doubt.line,
  );
}
