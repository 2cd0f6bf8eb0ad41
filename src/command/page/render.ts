import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PageContent } from './data';

/** The page's built script and style sheet. */
export interface Assets {
  readonly script: string;
  readonly style: string;
}

export function readAssets(): Assets {
  const asset = (name: string): string => readFileSync(join(__dirname, 'page', name), 'utf8');
  return { script: asset('main.js'), style: asset('style.css') };
}

/** One self-contained page. Users' text is only ever JSON here, and only ever text nodes in the browser. */
export function renderPage(content: PageContent, { script, style }: Assets): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; script-src ${hash(script)}; style-src ${hash(style)}${'live' in content ? "; connect-src 'self'" : ''}">
<title>Outgoing HTTP calls</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. It loads nothing from the network.</noscript>
<script type="application/json" id="data">${JSON.stringify(content).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
