import { createHash } from 'node:crypto';
import type { PageData } from './data';

/** The page's built script and style sheet. */
export interface Assets {
  readonly script: string;
  readonly style: string;
}

/** One self-contained page. Users' text is only ever JSON here, and only ever text nodes in the browser. */
export function renderPage(data: PageData, { script, style }: Assets): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; script-src ${hash(script)}; style-src ${hash(style)}${data.live ? "; connect-src 'self'" : ''}">
<title>Outgoing HTTP calls</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. It loads nothing from the network.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
