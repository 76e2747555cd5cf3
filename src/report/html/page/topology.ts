import { link, plot, rect, text } from '@observablehq/plot';
import { formatPercent } from '../../../common/format.js';
import { ALARM, FULL_LOAD, INK, type TopologyChart } from '../chart.js';
import { BASE, HALO, MUTED, shorten } from './axes.js';

const NODE_HEIGHT = 30;
const CHARACTER = 7.6;
/** The room that a layer needs, side by side and one below the other. */
const [LAYER_WIDTH, LAYER_HEIGHT] = [160, 90];
/** The two directions of a link run this far to either side of its middle. */
const OFFSET = 6;

interface Box {
  readonly x: number;
  readonly y: number;
  readonly half: number;
  readonly name: string;
  readonly label: string;
  /** How many arrows meet here. */
  readonly degree: number;
}

function arrowBetween(from: Box, to: Box, load: number): Record<string, number | string> {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const edge = ({ half }: Box): number => Math.min(half / Math.abs(dx), NODE_HEIGHT / 2 / Math.abs(dy)) + 8;
  const at = (distance: number, aside: number): number[] => [
    from.x + dx * distance + dy * aside,
    from.y + dy * distance - dx * aside,
  ];
  const [start, end] = [edge(from), length - edge(to)];
  const [[x1, y1], [x2, y2]] = [at(start, OFFSET), at(end, OFFSET)];
  // Where arrows fan out, their labels have more room at the far ends.
  const share = Math.abs(from.degree - to.degree) < 2 || dx * dy === 0 ? 0.5 : from.degree > to.degree ? 0.68 : 0.32;
  const [x, y] = at(start + share * (end - start), OFFSET + 11 + 14 * Math.abs(dy));
  return {
    x1,
    y1,
    x2,
    y2,
    x,
    y,
    label: formatPercent(load),
    colour: load >= FULL_LOAD ? ALARM : INK,
    width: 1.2 + 1.3 * Math.min(1, load),
  };
}

/** Layers go from left to right where there is room, and else downwards. Everything is placed in pixels. */
export function drawTopology({ nodes, arrows }: TopologyChart, width: number): Element {
  const layers = 1 + Math.max(...nodes.map(({ depth }) => depth));
  const sizeOf = (depth: number): number => nodes.filter((node) => node.depth === depth).length;
  const widest = Math.max(...nodes.map(({ depth }) => sizeOf(depth)));
  const sideways = layers * LAYER_WIDTH <= width || width / widest < Math.min(70, width / layers);
  const pitch = widest > 1 ? 1.3 * LAYER_HEIGHT : LAYER_HEIGHT;
  // A layer with a link between nodes that are not side by side is bent, so that the link passes no third node.
  const skips = arrows.filter(({ from, to }) => nodes[from].depth === nodes[to].depth && Math.abs(from - to) > 1);
  const bow = (depth: number, across: number): number =>
    skips.some(({ from }) => nodes[from].depth === depth) ? 0.45 * (1 - (3 * across - 1.5) ** 2) : 0;
  const height = sideways ? 84 * widest : pitch * (layers - 1 + bow(layers - 1, 0.5)) + NODE_HEIGHT + 10;
  const boxes = nodes.map(({ name, depth, across }, index): Box => {
    const room = sideways ? (0.6 * width) / layers : width / sizeOf(depth) - 8;
    const label = shorten(name, Math.floor((room - 12) / CHARACTER));
    const [x, y] = sideways
      ? [((depth + 0.5 + bow(depth, across) / 2) / layers) * width, across * height]
      : [across * width, 5 + NODE_HEIGHT / 2 + (depth + bow(depth, across)) * pitch];
    const degree = arrows.filter(({ from, to }) => from === index || to === index).length;
    return { x, y, name, label, degree, half: Math.min(room / 2, 14 + (CHARACTER * label.length) / 2) };
  });
  const lines = arrows.map(({ from, to, load }) => arrowBetween(boxes[from], boxes[to], load));
  const corners = boxes.map(({ x, y, half }) => ({
    x1: x - half,
    x2: x + half,
    y1: y - NODE_HEIGHT / 2,
    y2: y + NODE_HEIGHT / 2,
  }));
  const ends = { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2' };
  return plot({
    ...BASE,
    width,
    height,
    margin: 0,
    x: { domain: [0, width], axis: null },
    y: { domain: [height, 0], axis: null },
    color: { type: 'identity' },
    marks: [
      link(lines, { ...ends, stroke: 'colour', strokeWidth: 'width', markerEnd: 'arrow' }),
      rect(corners, { ...ends, fill: '#eef1f5', stroke: MUTED, rx: 6 }),
      text(boxes, { x: 'x', y: 'y', text: 'label', title: 'name', fill: INK, fontSize: 13 }),
      text(lines, { x: 'x', y: 'y', text: 'label', fill: 'colour', fontSize: 12, fontWeight: 600, ...HALO }),
    ],
  });
}
