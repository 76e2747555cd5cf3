import { link, plot, rect, text } from '@observablehq/plot';
import { formatPercent } from '../../../common/format.js';
import { abridged } from '../abridge.js';
import { ALARM, FULL_LOAD, INK, type TopologyChart } from '../chart.js';
import { BASE, HALO, MUTED } from './axes.js';

const NODE_HEIGHT = 30;
const CHARACTER = 7.6;
/** The room that a layer needs, side by side and one below the other. */
const [LAYER_WIDTH, LAYER_HEIGHT] = [160, 90];
/** The two directions of a link run this far to either side of its middle, and stop this far short of a node. */
const [OFFSET, CLEARANCE] = [6, 6];

interface Box {
  readonly x: number;
  readonly y: number;
  readonly half: number;
  readonly name: string;
  readonly label: string;
  /** How many other nodes it is linked to. */
  readonly degree: number;
}

/** An arrow's ends, and the middle of its label. */
type Course = Readonly<Record<'x1' | 'y1' | 'x2' | 'y2' | 'x' | 'y', number>>;

function straight(from: Box, to: Box): Course {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  const edge = ({ half }: Box): number => Math.min(half / Math.abs(dx), NODE_HEIGHT / 2 / Math.abs(dy)) + CLEARANCE;
  const at = (distance: number, aside: number): number[] => [
    from.x + dx * distance + dy * aside,
    from.y + dy * distance - dx * aside,
  ];
  const [start, end] = [edge(from), length - edge(to)];
  const [[x1, y1], [x2, y2]] = [at(start, OFFSET), at(end, OFFSET)];
  // Where arrows fan out, their labels have more room at the far ends.
  const share = from.degree === to.degree || dx * dy === 0 ? 0.5 : from.degree > to.degree ? 0.68 : 0.32;
  const [x, y] = at(start + share * (end - start), OFFSET + 11 + 14 * Math.abs(dy));
  return { x1, y1, x2, y2, x, y };
}

/** From side to side of two nodes, level at both ends, so that many can meet at a hub without crossing a node. */
function sideToSide(from: Box, to: Box): Course {
  const way = Math.sign(to.x - from.x);
  const [x1, x2] = [from.x + way * (from.half + CLEARANCE), to.x - way * (to.half + CLEARANCE)];
  const [y1, y2] = [from.y - way * OFFSET, to.y - way * OFFSET];
  const inset = way * Math.max(16, Math.abs(x2 - x1) / 10);
  const [x, y] = y1 === y2 ? [(x1 + x2) / 2, y1] : from.degree > to.degree ? [x2 - inset, y2] : [x1 + inset, y1];
  return { x1, y1, x2, y2, x, y: y - way * 10 };
}

/** Layers go from left to right where there is room, and else downwards. Everything is placed in pixels. */
function place({ nodes, arrows }: TopologyChart, width: number): { boxes: Box[]; height: number; sideways: boolean } {
  const layers = 1 + Math.max(...nodes.map(({ depth }) => depth));
  const sizeOf = (depth: number): number => nodes.filter((node) => node.depth === depth).length;
  const widest = Math.max(...nodes.map(({ depth }) => sizeOf(depth)));
  const sideways = layers * LAYER_WIDTH <= width || width / widest < Math.min(90, width / layers);
  const inner = arrows.filter(({ from, to }) => nodes[from].depth === nodes[to].depth);
  // A layer with a link between nodes that are not side by side is bent, so that the link passes no third node.
  const bow = (depth: number, across: number): number =>
    inner.some(({ from, to }) => nodes[from].depth === depth && Math.abs(from - to) > 1)
      ? 0.45 * (1 - (2 * across - 1) ** 2)
      : 0;
  const length = layers - 1 + bow(layers - 1, 0.5);
  const pitch = widest > 1 ? 1.3 * LAYER_HEIGHT : LAYER_HEIGHT;
  const height = sideways ? (inner.length > 0 ? 84 : 56) * widest : pitch * length + NODE_HEIGHT + 10;
  const boxes = nodes.map(({ name, depth, across }, index): Box => {
    const room = sideways ? (0.65 * width) / layers : width / sizeOf(depth) - 8;
    const label = abridged(name, Math.floor((room - 10) / CHARACTER));
    const along = depth + bow(depth, across);
    const [x, y] = sideways
      ? [room / 2 + (along / length) * (width - room), across * height]
      : [across * width, 5 + NODE_HEIGHT / 2 + along * pitch];
    const degree = new Set(arrows.flatMap(({ from, to }) => (from === index ? [to] : to === index ? [from] : []))).size;
    return { x, y, name, label, degree, half: Math.min(room / 2, 14 + (CHARACTER * label.length) / 2) };
  });
  return { boxes, height, sideways };
}

export function drawTopology(chart: TopologyChart, width: number): Element {
  const { boxes, height, sideways } = place(chart, width);
  const lines = chart.arrows.map(({ from, to, load }) => {
    const curved = sideways && chart.nodes[from].depth !== chart.nodes[to].depth;
    const style = { colour: load >= FULL_LOAD ? ALARM : INK, width: 1.2 + 1.3 * Math.min(1, load) };
    return {
      ...(curved ? sideToSide : straight)(boxes[from], boxes[to]),
      ...style,
      curved,
      label: formatPercent(load),
    };
  });
  const corners = boxes.map(({ x, y, half }) => ({
    x1: x - half,
    x2: x + half,
    y1: y - NODE_HEIGHT / 2,
    y2: y + NODE_HEIGHT / 2,
  }));
  const ends = { x1: 'x1', y1: 'y1', x2: 'x2', y2: 'y2' };
  const arrow = { ...ends, stroke: 'colour', strokeWidth: 'width', markerEnd: 'arrow' } as const;
  return plot({
    ...BASE,
    width,
    height,
    margin: 0,
    x: { domain: [0, width], axis: null },
    y: { domain: [height, 0], axis: null },
    color: { type: 'identity' },
    marks: [
      link(lines, { ...arrow, filter: ({ curved }) => curved, curve: 'bump-x' }),
      link(lines, { ...arrow, filter: ({ curved }) => !curved }),
      rect(corners, { ...ends, fill: '#eef1f5', stroke: MUTED, rx: 6 }),
      text(boxes, { x: 'x', y: 'y', text: 'label', title: 'name', fill: INK, fontSize: 13 }),
      text(lines, { x: 'x', y: 'y', text: 'label', fill: 'colour', fontSize: 12, fontWeight: 600, ...HALO }),
    ],
  });
}
