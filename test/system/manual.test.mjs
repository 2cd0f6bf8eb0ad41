// The manual as users get it, in the installed package.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { folder } from '../support/child.mjs';
import { followGuide } from '../support/guides.mjs';
import { must, networkEnv, pack } from '../support/package.mjs';

const servers = useServers();
const textOf = (page) => readFileSync(page, 'utf8');
const withoutCode = (page) => textOf(page).replace(/^```.*?^```/gms, '');

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );

function deadLinksIn(page) {
  const links = [...withoutCode(page).matchAll(/(?:\]\(|src(?:set)?=")(?!https?:)([^)"]+)/g)].map(([, link]) => link);
  return links.flatMap((link) => {
    const [path, anchor] = link.split('#');
    const target = path === '' ? page : join(dirname(page), path);
    return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : [`${page}: ${link}`];
  });
}

/** With its example host swapped for the test's server. */
async function followReadme(page, app) {
  const readme = textOf(page)
    .replaceAll('https://api.example.com', servers.http)
    .replaceAll('api.example.com', '127.0.0.1');
  const blocks = (language) =>
    [...readme.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, block]) => block);
  writeFileSync(join(app, 'server.js'), `fetch('${servers.http}')`);
  const commands = blocks('sh')
    .flatMap((block) => block.split('\n'))
    .filter((line) => /http-instrumentation[/ ]/.test(line) && !line.startsWith('npm'));
  expect([commands.length, blocks('js').length]).toEqual([2, 1]);
  for (const command of commands) {
    servers.reset();
    await must('sh', ['-c', command], app);
    expect(servers.received).toHaveLength(1);
  }
  const { stdout } = await must(process.execPath, ['--input-type=module', '-e', blocks('js')[0]], app);
  expect(stdout).toMatch(/^billing example \/users\/:id 200/);
}

test('its links lead somewhere, and its commands print what it shows', { timeout: 900_000 }, async () => {
  const project = folder({ 'package.json': '{ "private": true, "scripts": { "test": "node --test" } }' });
  await must('npm', ['install', '--no-audit', '--no-fund', await pack()], project);
  const installed = join(project, 'node_modules/http-instrumentation');
  const pagesIn = (path) =>
    readdirSync(join(installed, path))
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(installed, path, name));
  const [setUp, ...guides] = pagesIn('docs/guides');
  expect([setUp, guides.length]).toEqual([join(installed, 'docs/guides/README.md'), 7]);

  expect([...pagesIn('.'), ...pagesIn('docs'), setUp, ...guides].flatMap(deadLinksIn)).toEqual([]);

  for (const guide of [...guides, join(installed, 'docs/agents.md')]) {
    const app = folder();
    cpSync(project, app, { recursive: true, verbatimSymlinks: true });
    for (const page of [setUp, guide]) await followGuide(page, app, { ...networkEnv(), TZ: 'UTC' });
  }
  await followReadme(join(installed, 'README.md'), project);
});
