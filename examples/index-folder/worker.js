// The worker process: three workers empty the queue.
import { extname } from 'node:path'
import { openIndex } from './database.js'
import { measure } from './files.js'
import { showProgress } from './report.js'

const [location, folder, count, crashAfter] = process.argv.slice(2)
const { db, queue, files, totals, errors, close } = await openIndex(location)
const { ready, delayed, active } = await queue.counts()
let done = Number(count) - ready - delayed - active

/** @param {import('rockery').Task<Buffer>} task */
async function indexFile(task) {
  const path = task.data
  const extension = extname(path.toString())
  // Slow work stays outside the transaction, which runs again if it conflicts with another.
  const facts = await measure(folder, path).catch((/** @type {Error} */ error) => error)

  // The writes and the ack commit together. After a crash there are both or neither, so a file counts exactly once.
  await db.tx(async (tx) => {
    if (facts instanceof Error) {
      tx.cf(errors).put(path, facts.message)
    } else {
      const total = (await tx.cf(totals).get(extension)) ?? { files: 0, bytes: 0, lines: 0 }
      total.files += 1
      total.bytes += facts.bytes
      total.lines += facts.lines
      tx.cf(totals).put(extension, total)
      tx.cf(files).put(path, facts)
    }
    await task.ack({ tx })
  })

  showProgress(++done, Number(count))
  // The crash, while other tasks are under way. Nothing gets to clean up.
  if (done >= Number(crashAfter)) process.kill(process.pid, 'SIGKILL')
}

const workers = Array.from({ length: 3 }, () => queue.work(indexFile, { prefetch: 4 }))
await queue.idle()
await Promise.all(workers.map((worker) => worker.close()))
await close()
