// Draws docs/bytes.svg: a panel of bars for each case, on a linear scale of its own.
export interface Panel {
  title: string;
  bars: { label: string; value: number; text: string; ours: boolean }[];
}

const [LABELS, PANEL, BAR_ROOM, ROW, TOP] = [160, 240, 175, 24, 56];
/** A bar past this multiple of ours is drawn broken, so that the close ones can be told apart. */
const LONGEST = 4;

function drawPanel({ title, bars }: Panel, left: number, labels: string[]): string[] {
  const scale = BAR_ROOM / (LONGEST * bars.find(({ ours }) => ours)!.value);
  const drawn = bars.flatMap(({ label, value, text, ours }) => {
    const [y, width] = [TOP + labels.indexOf(label) * ROW, Math.round(Math.min(value * scale, BAR_ROOM))];
    const cut = `<path d="M${left + width - 14} ${y + 17}l6 -18" stroke="#fff" stroke-width="4"/>`;
    return [
      `<rect x="${left}" y="${y}" width="${width}" height="16" fill="${ours ? '#0b6e99' : '#a9b4bc'}"/>`,
      ...(value * scale > BAR_ROOM ? [cut] : []),
      `<text x="${left + width + 5}" y="${y + 13}">${text}</text>`,
    ];
  });
  return [`<text x="${left}" y="${TOP - 10}" font-weight="bold">${title}</text>`, ...drawn];
}

export function chartOf(panels: Panel[]): string {
  const labels = [...new Set(panels.flatMap(({ bars }) => bars.map(({ label }) => label)))];
  const [width, height] = [LABELS + panels.length * PANEL, TOP + labels.length * ROW + 8];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="8" y="20">Uplink bytes, with CoAP and OSCORE. Shorter is better; a broken bar is over ${LONGEST} times fhirwick's.</text>`,
    ...labels.map(
      (label, row) => `<text x="${LABELS - 8}" y="${TOP + row * ROW + 13}" text-anchor="end">${label}</text>`,
    ),
    ...panels.flatMap((panel, at) => drawPanel(panel, LABELS + at * PANEL, labels)),
    '</svg>\n',
  ].join('\n');
}
