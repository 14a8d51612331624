import { Queue, Worker } from 'bullmq'

/** @type {import('../types.js').Open<import('../types.js').Queue>} */
export async function open(port) {
  const connection = { host: '127.0.0.1', port: Number(port) }
  // Like the others, it keeps no finished task.
  const queue = new Queue('tasks', { connection, defaultJobOptions: { removeOnComplete: true } })
  await queue.waitUntilReady()
  /** @type {Worker | undefined} */
  let worker
  return {
    add: (data) => queue.add('task', data),
    addMany: (datas) => queue.addBulk(datas.map((data) => ({ name: 'task', data }))),
    drain: (count, concurrency, handle) =>
      new Promise((resolve, reject) => {
        worker = new Worker('tasks', async (job) => handle(job.data), { connection, concurrency })
        worker.on('completed', () => --count === 0 && resolve()).on('error', reject)
      }),
    work(handle) {
      worker = new Worker('tasks', async (job) => handle(job.data), { connection, concurrency: 100 })
      return worker.waitUntilReady()
    },
    waiting: () => queue.getWaitingCount(),
    async close() {
      await worker?.close()
      await queue.close()
    },
  }
}
