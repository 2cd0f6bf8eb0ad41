import { expect, test } from 'vitest';
import { appFolder, underRun } from '../../support/apps.mjs';
import { serve } from '../../support/serve.mjs';

test('under run, a process whose working folder has been removed starts, and its call is reported', async () => {
  const cwd = appFolder({
    'child.cjs': `fetch('${await serve()}/child').then((response) => response.text());`,
    'app.cjs': `
      const fs = require('node:fs'), folder = __dirname + '/removed';
      fs.mkdirSync(folder); process.chdir(folder); fs.rmdirSync(folder);
      require('node:child_process').execFileSync(process.execPath, [__dirname + '/child.cjs']);`,
  });
  const { events } = await underRun(cwd, ['app.cjs']);
  expect(events).toMatchObject([{ route: '/child', outcome: 'completed' }]);
});
