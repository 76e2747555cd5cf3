import { printable } from '../../common/format.js';

/** HTML that is safe to put in a page. Anything else that goes through `html` becomes text. */
export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join('');
  if (content === false || content === null || content === undefined) return '';
  return printable(String(content)).replace(/[&<>"']/g, (character) => ESCAPES[character]);
}

export function html(parts: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\s*\n\s*/g, ' ') + sourceOf(contents[index])).join(''));
}

export const preformatted = (text: string): Markup =>
  new Markup(`<pre>${text.split('\n').map(sourceOf).join('\n')}</pre>`);

/** JSON for the inside of a script element, which no text in it can end. */
export function jsonElement(value: unknown): Markup {
  const json = JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === 'number') return Number(item.toPrecision(7));
    return typeof item === 'string' ? printable(item) : item;
  });
  return new Markup(`<script type="application/json">${json.replaceAll('<', '\\u003c')}</script>`);
}
