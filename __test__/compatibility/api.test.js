import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { root, startNode } from '../support/processes.js'

test('the public declarations are those of the report', async (t) => {
  const { code, stdout, stderr } = await startNode(t, ['scripts/api-report.mjs', '--print']).ended
  t.is(code, 0, stderr)
  const advice =
    'The public API has changed. If that is meant, run `node scripts/api-report.mjs` and commit the report.'
  t.is(stdout, readFileSync(join(root, 'api-report.txt'), 'utf8'), advice)
})
