// Task distribution over three processes: `node examples/patterns/three-workers.js FOLDER`.
// One worker dies with its task and one nacks, and still every task is done.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { openMessaging } from 'rockery'

const [path = './data', role] = process.argv.slice(2)
const messaging = await openMessaging(role ? { connect: path } : { path })
/** @type {import('rockery').Queue<number, string>} */
const squares = messaging.queue('squares', { backoff: { initial: 10 } })

if (role) await work()
else await distribute()
await messaging.close()

async function distribute() {
  const workers = ['dies', 'nacks', 'works'].map((name) => fork(new URL(import.meta.url), [path, name]))
  workers[0].on('exit', (_code, signal) => console.log(`A worker died of ${signal}.`))
  squares.on('failed', ({ error }) => console.log(`A task failed: ${error.message}`))
  await Promise.all(workers.map((worker) => once(worker, 'message')))

  const results = await Promise.all([1, 2, 3, 4, 5, 6].map((number) => squares.run(number)))
  console.log(results.join('\n'))
  for (const worker of workers) if (worker.connected) worker.disconnect()
}

async function work() {
  squares.work(async (task) => {
    if (role === 'dies') process.kill(process.pid, 'SIGKILL')
    if (role === 'nacks' && task.attempt === 1) throw new Error('not now') // Throwing nacks.
    return `${task.data} squared is ${task.data ** 2}, at attempt ${task.attempt}`
  })
  // Any answer from the owner shows that it knows of this worker.
  await squares.workers()
  process.send?.('ready')
  await once(process, 'disconnect')
}
