import { options, render } from 'preact';
import { plainText } from '../../../shared/plain-text';
import { App } from './app';

// Preact keeps every string a text node. This also shows the characters in it that would reorder or hide text.
const clean = (child: unknown): unknown =>
  typeof child === 'string' ? plainText(child) : Array.isArray(child) ? child.map(clean) : child;
options.vnode = (vnode) => {
  const props = vnode.props as { children?: unknown } | string;
  if (typeof vnode.type === 'string' && typeof props === 'object') props.children = clean(props.children);
};

render(
  <App content={JSON.parse(document.getElementById('data')?.textContent ?? '')} />,
  document.body.appendChild(document.createElement('main')),
);
