import { join } from 'node:path'
import Database from 'better-sqlite3'
import { better, defineQueue, defineWorker, JobStatus } from 'plainjob'

// By default it prints several lines for each job.
const logger = { error: console.error, warn: console.error, info() {}, debug() {} }

/** @type {import('../types.js').Open<import('../types.js').Queue>} */
export async function open(folder, { cacheSize }) {
  const database = new Database(join(folder, 'jobs.db'))
  database.pragma(`cache_size = -${Math.round(cacheSize / 1024)}`)
  const queue = defineQueue({ connection: better(database), logger })
  /** @type {import('plainjob').Worker | undefined} */
  let waiter
  return {
    add: (data) => queue.add('tasks', data),
    addMany: (datas) => queue.addMany('tasks', datas),
    async drain(count, concurrency, handle) {
      const onCompleted = () => {
        if (--count === 0) for (const worker of workers) void worker.stop()
      }
      // A worker runs one job at a time.
      const workers = Array.from({ length: concurrency }, () =>
        defineWorker('tasks', (job) => handle(JSON.parse(job.data)), { queue, logger, onCompleted }),
      )
      await Promise.all(workers.map((worker) => worker.start()))
    },
    work(handle) {
      // An idle worker polls, by default once a second.
      waiter = defineWorker('tasks', (job) => handle(JSON.parse(job.data)), { queue, logger, pollIntervall: 1 })
      void waiter.start()
    },
    waiting: () => queue.countJobs({ status: JobStatus.Pending }),
    async close() {
      await waiter?.stop()
      queue.close()
    },
  }
}
