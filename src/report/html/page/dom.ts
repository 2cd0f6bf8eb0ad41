import { plainText } from '../../../base/plain-text';

type Child = Node | string | false | undefined;

/** Builds an element. Strings become text nodes, which is why nothing from a log can become markup. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Readonly<Record<string, string>>,
  ...children: readonly Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) if (child) element.append(typeof child === 'string' ? plainText(child) : child);
  return element;
}

export function statusBadge({ outcome, status }: { outcome: string; status: number | undefined }): HTMLElement {
  const code = status ?? 0;
  const tone = outcome === 'failed' || code >= 500 ? 'bad' : outcome !== 'completed' || code >= 400 ? 'warn' : 'good';
  return el('span', { class: `badge ${tone}` }, outcome === 'completed' ? String(status ?? 'done') : outcome);
}
