// Input past each limit and producers that never await, in children that the system stops at a memory cap.
import test from 'ava'
import { temporaryFolder } from './support/folders.js'
import { programArguments, startProcess } from './support/processes.js'

/** Gives what `program(rockery, folder, ...args)` returns, within 2 GiB of data and 256 MiB of heap. */
async function capped(t, program, ...args) {
  const source = `async (...args) => { console.log(JSON.stringify(await (${program})(...args))); process.exit() }`
  const node = [process.execPath, '--max-old-space-size=256', ...programArguments(source, temporaryFolder(t), ...args)]
  const { code, stdout, stderr } = await startProcess(t, 'prlimit', [`--data=${2 ** 31}`, '--core=0', ...node]).ended
  t.is(code, 0, stderr)
  return JSON.parse(stdout)
}

test('input past each limit is refused with a code', async (t) => {
  async function program({ json, limits, msgpack, open, openMessaging }, path) {
    const db = await open(path)
    const messaging = await openMessaging({ db })
    const queue = messaging.queue('q')
    const [key, payload] = [Buffer.alloc(limits.key), Buffer.alloc((16 << 20) + 1)]
    const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0)
    await queue.add(0)
    const task = await new Promise((resolve) => queue.work((given) => new Promise(() => resolve(given))))
    const calls = {
      TOO_LARGE: [
        () => db.put(Buffer.alloc(limits.key + 1), ''),
        () => db.put('k', Buffer.alloc(limits.value + 1)),
        () => db.cf('default', { values: msgpack() }).put('k', nested(501)),
        () => queue.add(payload),
        () => task.ack({ result: payload }),
        () => task.progress(key),
        () => messaging.service('s').request(payload),
        () => messaging.topic('t').publish('k', payload),
      ],
      INVALID_ARGUMENT: [
        () => messaging.queue('q'.repeat(256)),
        () => messaging.service('s'.repeat(121)),
        () => messaging.topic('t').publish('k'.repeat(1025), 0),
        () => queue.add(0, { group: 'g'.repeat(1025) }),
        () => queue.add(0, { key: 'k'.repeat(1025) }),
      ],
    }
    const wrong = []
    for (const [expected, list] of Object.entries(calls)) {
      for (const call of list) {
        const code = await Promise.resolve()
          .then(call)
          .then(String, (error) => error.code)
        if (code !== expected) wrong.push(`${call}: ${code}`)
      }
    }
    const cycle = []
    cycle.push(cycle)
    return [
      wrong,
      await db
        .cf('default', { values: json() })
        .put('k', cycle)
        .catch((error) => error.code),
    ]
  }
  t.deepEqual(await capped(t, program), [[], 'INVALID_ARGUMENT'])
})

test.serial('a multiGet whose values are far past the limit is refused before they fill memory', async (t) => {
  async function program({ open }, path) {
    const db = await open(path)
    await db.put('k', Buffer.alloc(1 << 20))
    const code = await db.multiGet(Array(3000).fill('k')).catch((error) => error.code)
    return [code, (await db.multiGet(Array(40).fill('k'))).filter((value) => value.length === 1 << 20).length]
  }
  t.deepEqual(await capped(t, program), ['TOO_LARGE', 40])
})

test.serial('transactions that are never awaited meet TOO_LARGE and recover', async (t) => {
  async function program({ open }, path) {
    const db = await open(path)
    const value = Buffer.alloc(1 << 20)
    let [begun, openGate] = [0]
    const gate = new Promise((resolve) => (openGate = resolve))
    const stageAndGiveUp = async (tx) => {
      if (++begun === 2200) openGate()
      tx.put('k', value)
      await gate
      throw Object.assign(new Error('Given up'), { code: 'staged' })
    }
    const outcomes = await Promise.allSettled(Array.from({ length: 2200 }, () => db.tx(stageAndGiveUp)))
    await db.tx(async (tx) => tx.put('k', 'again'))
    return ['staged', 'TOO_LARGE'].map((code) => outcomes.filter(({ reason }) => reason.code === code).length)
  }
  t.deepEqual(await capped(t, program), [1024, 2200 - 1024])
})

test('stored bytes that nest without end or claim a huge size give DECODE', async (t) => {
  async function program({ json, msgpack, open }, path) {
    const db = await open(path)
    const claims = [
      'ddffffffff',
      'dd01ffffff',
      'dfffffffff',
      'dbffffffff',
      'c6ffffffff',
      'c1dfffffffff',
      'dcffff'.repeat(5000),
    ]
    const cases = [Buffer.alloc(1 << 20, 0x91), ...claims.map((hex) => Buffer.from(hex, 'hex'))].map((bytes) => [
      msgpack(),
      bytes,
    ])
    const codes = new Set()
    for (const [values, bytes] of [...cases, [json(), '['.repeat(1 << 20)]]) {
      await db.put('k', bytes)
      codes.add(
        await db
          .cf('default', { values })
          .get('k')
          .then(
            () => 'decoded',
            (error) => error.code,
          ),
      )
    }
    return [...codes]
  }
  t.deepEqual(await capped(t, program), ['DECODE'])
})

for (const way of ['db', 'connect']) {
  for (const method of ['add', 'publish', 'request']) {
    test.serial(`${method} that is never awaited meets QUEUE_FULL and recovers, with { ${way} }`, async (t) => {
      async function program({ binary, open, openMessaging }, path, isGuest, name) {
        const owner = await openMessaging({ db: await open(path) })
        await owner.service('s', { codec: binary }).serve(() => '')
        const messaging = isGuest ? await openMessaging({ connect: path }) : owner
        const send = {
          add: (data) => messaging.queue('q', { codec: binary }).add(data),
          publish: (data) => messaging.topic('t', { codec: binary }).publish('k', data),
          request: (data) => messaging.service('s', { codec: binary }).request(data),
        }[name]
        const payload = Buffer.alloc(1 << 20)
        const outcomes = await Promise.allSettled(Array.from({ length: 300 }, () => send(payload)))
        await send('again')
        return outcomes.map(({ reason }) => reason?.code ?? 'sent')
      }
      const expected = Array.from({ length: 300 }, (_, index) => (index < 256 ? 'sent' : 'QUEUE_FULL'))
      t.deepEqual(await capped(t, program, way === 'connect', method), expected)
    })
  }
}
