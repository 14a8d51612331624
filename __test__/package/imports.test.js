import test from 'ava'
import { output } from './projects.js'

test('importing the package loads neither the command line, the dashboard nor NATS', async (t) => {
  const source = `
    const session = new (require('node:inspector').Session)()
    session.connect()
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url))
    import('rockery').then(() => session.post('Debugger.enable'))`
  const loaded = (await output(t, [process.execPath, '--eval', source])).split('\n')
  t.true(loaded.some((url) => url.endsWith('/dist/src/messaging.js')))
  const optional = /\/dist\/src\/(cli|dashboard|nats|level)\/|\/node_modules\/(commander|@nats-io|abstract-level)\//
  // That one file only checks the option `nats`.
  t.deepEqual(
    loaded.filter((url) => optional.test(url) && !url.endsWith('/nats/options.js')),
    [],
  )
})
