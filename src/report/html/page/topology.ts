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
}

function arrowBetween(from: Box, to: Box, load: number): Record<string, number | string> {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const edge = ({ half }: Box): number => Math.min(half / Math.abs(dx), NODE_HEIGHT / 2 / Math.abs(dy)) + 5;
  const at = (distance: number, aside: number): number[] => [
    from.x + dx * distance + dy * aside,
    from.y + dy * distance - dx * aside,
  ];
  const [start, end] = [edge(from), length - edge(to)];
  const [[x1, y1], [x2, y2]] = [at(start, OFFSET), at(end, OFFSET)];
  const [x, y] = at((start + end) / 2, OFFSET + 11 + 14 * Math.abs(dy));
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
  const height = sideways ? 20 + 64 * widest : LAYER_HEIGHT * (layers - 1) + NODE_HEIGHT + 10;
  const boxes = nodes.map(({ name, depth, across }): Box => {
    const room = sideways ? (0.6 * width) / layers : width / sizeOf(depth) - 8;
    const label = shorten(name, Math.floor((room - 12) / CHARACTER));
    const [x, y] = sideways
      ? [((depth + 0.5) / layers) * width, across * height]
      : [across * width, 5 + NODE_HEIGHT / 2 + depth * LAYER_HEIGHT];
    return { x, y, name, label, half: Math.min(room / 2, 14 + (CHARACTER * label.length) / 2) };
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
