import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { startNode } from '../support/processes.js'

test('the example prints one trace, from the request to both attempts of its task', async (t) => {
  const { code, stdout, stderr } = await startNode(t, ['examples/tracing/main.js', temporaryFolder(t)]).ended
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' })
  const [title, ...tree] = stdout
    .replaceAll(/ \([\d.]+ ms\)/g, '')
    .trimEnd()
    .split('\n')
  t.regex(title, /^trace [\da-f]{32}$/)
  t.deepEqual(tree, [
    'request orders',
    '  serve orders',
    '    add mail',
    '      process mail: The mail server is busy.',
    '      process mail',
    '        send the receipt',
  ])
})
