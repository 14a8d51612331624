// What the index stores. Paths are bytes, since a file's name need not be UTF-8.
import { json, open, openMessaging, utf8 } from 'rockery'

/** @typedef {{ bytes: number, lines: number, sha256: string }} Facts */
/** @typedef {{ files: number, bytes: number, lines: number }} Total */
/** @typedef {Awaited<ReturnType<typeof openIndex>>} Index */

/** @param {string} location */
export async function openIndex(location) {
  const db = await open(location)
  const messaging = await openMessaging({ db })
  return {
    db,
    /** @type {import('rockery').Queue<Buffer>} */
    queue: messaging.queue('paths'),
    /** @type {import('rockery').Family<Buffer, Facts>} By path. */
    files: await db.createCf('files', { values: json() }),
    /** @type {import('rockery').Family<string, Total>} By extension. */
    totals: await db.createCf('totals', { keys: utf8, values: json() }),
    /** @type {import('rockery').Family<Buffer, string>} Why a file could not be read, by path. */
    errors: await db.createCf('errors', { values: utf8 }),
    async close() {
      await messaging.close()
      await db.close()
    },
  }
}
