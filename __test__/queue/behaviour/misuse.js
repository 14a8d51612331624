import { binary, json } from 'rockery'
import { counts, manualWorker } from '../workers.js'

const INVALID = { code: 'INVALID_ARGUMENT' }

export default function misuse(test, has) {
  test('a bad name or option of a queue is refused', (t, { messaging }) => {
    for (const name of [undefined, null, 1, '', 'a\0b', '\ud800', 'x'.repeat(256)]) {
      t.throws(() => messaging.queue(name), INVALID)
    }
    const options = [null, 1, { attempts: 0 }, { attempts: 1.5 }, { ackTimeout: 0 }, { ackTimeout: NaN }, { sync: 1 }]
    options.push({ backoff: 5 }, { backoff: { factor: 0.5 } }, { backoff: { initial: -1 } }, { codec: {} })
    options.push({ keepDone: -1 }, { maxLength: 0 }, { rateLimit: { count: 1 } }, { rateLimit: { count: 0, per: 1 } })
    for (const option of options) t.throws(() => messaging.queue('jobs', option), INVALID)
  })

  test('a misspelt option is refused with the nearest name', async (t, { messaging, queue }) => {
    t.throws(() => messaging.queue('jobs', { ackTimeOut: 1 }), { message: /Did you mean 'ackTimeout'/ })
    t.throws(() => messaging.queue('jobs', { backoff: { intial: 1 } }), { message: /Did you mean 'initial'/ })
    t.throws(() => queue.work(() => {}, { prefech: 1 }), { message: /Did you mean 'prefetch'/ })
    await t.throwsAsync(queue.add(1, { priorty: 1 }), { message: /Did you mean 'priority'/ })
  })

  test('a bad add rejects and stores nothing', async (t, { queue }) => {
    const options = [null, 'x', { priority: 32768 }, { priority: 0.5 }, { attempts: 0 }, { tx: {} }]
    options.push(
      { delay: -1 },
      { delay: NaN },
      { delay: '1' },
      { runAt: new Date(NaN) },
      { runAt: '2030' },
      { delay: 1, runAt: 1 },
    )
    options.push({ group: '' }, { group: 1 }, { key: 'x'.repeat(1025) }, { key: '\ud800' }, { keepLast: true })
    for (const option of options) {
      await t.throwsAsync(queue.add(1, option), INVALID)
      await t.throwsAsync(queue.addMany([1], option), INVALID)
      await t.throwsAsync(
        queue.addMany([1, 2], (n) => (n === 2 ? option : undefined)),
        INVALID,
      )
    }
    for (const datas of [undefined, null, 'abc', {}]) await t.throwsAsync(queue.addMany(datas), INVALID)
    t.deepEqual(await queue.addMany([]), [])
    t.deepEqual(await queue.counts(), counts())
  })

  test('one payload that cannot be encoded or is too large refuses all of addMany', async (t, { messaging }) => {
    const texts = messaging.queue('texts', { codec: json() })
    await t.throwsAsync(texts.addMany([1, 2n]), INVALID)
    const bytes = messaging.queue('bytes', { codec: binary })
    const error = { code: 'TOO_LARGE', message: /'bytes'.*16777216/ }
    await t.throwsAsync(bytes.addMany(['small', Buffer.alloc(2 ** 24 + 1)]), error)
    await t.throwsAsync(bytes.add('é'.repeat(2 ** 23 + 1)), error)
    t.deepEqual([await texts.counts(), await bytes.counts()], [counts(), counts()])
  })

  test('a bad call on a worker or a task changes nothing', async (t, { messaging, queue }) => {
    for (const handler of [undefined, null, {}]) t.throws(() => queue.work(handler), INVALID)
    for (const prefetch of [0, -1, 1.5, Infinity, '1']) t.throws(() => queue.work(() => {}, { prefetch }), INVALID)
    await queue.add('x')
    const worker = manualWorker(queue)
    const { task } = await worker.next()
    const calls = [task.ack(1), task.ack({ tx: {} }), task.nack({ delay: -1 }), task.nack({ delay: Infinity })]
    calls.push(task.snooze(), task.snooze(-1), task.progress(Symbol('x')), task.ack({ result: Symbol('x') }))
    calls.push(worker.close({ timeout: -1 }), messaging.close(null))
    await Promise.all(calls.map((call) => t.throwsAsync(call, INVALID)))
    await task.ack()
    t.deepEqual(await queue.counts(), counts())
  })

  test('a bad call to look at or change a queue is refused', async (t, { queue }) => {
    const calls = [
      queue.get(),
      queue.cancel(1),
      queue.retry(null),
      queue.purge('active'),
      queue.purge(),
      queue.list('all'),
    ]
    calls.push(queue.list('ready', { limit: 0 }), queue.list('ready', { after: 1 }), queue.run(1, { tx: {} }))
    calls.push(queue.run(1, { signal: {} }), queue.unschedule(''), queue.schedule('s', { every: 1 }, 1, { delay: 1 }))
    await Promise.all(calls.map((call) => t.throwsAsync(call, INVALID)))
    t.throws(() => queue.on('complete', () => {}), INVALID)
    t.throws(() => queue.on('completed'), INVALID)
    t.deepEqual(await queue.counts(), counts())
  })

  test('a text that is not an id names no task', async (t, { queue }) => {
    const id = await queue.add('x')
    for (const other of ['', 'x', '1-1-1', `${id}0`, `9${id}`, `${id}-99999`, `1-${'9'.repeat(30)}`, '-1--1']) {
      if (has('get')) t.is(await queue.get(other), undefined)
      if (has('cancel')) t.false(await queue.cancel(other))
      t.false(await queue.retry(other))
    }
    t.deepEqual(await queue.counts(), counts({ ready: 1 }))
  })
}
