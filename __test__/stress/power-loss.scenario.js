// Power loss: the writer is killed, and each file loses all or some of what it has gained since its last fsync.
import assert from 'node:assert/strict'
import { linkSync, readdirSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { compileShim, syncJournal } from '../support/sync-journal.js'
import { crashRepeatedly } from './crashes/rounds.js'
import { scoped } from './crashes/scope.js'

/** Far past the promised second: it tells a missing fsync from a slow machine. */
const PATIENCE = 30_000

function filesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .toSorted()
    .flatMap((name) => {
      const path = join(folder, name)
      const stats = statSync(path, { bigint: true, throwIfNoEntry: false })
      return stats?.isFile() ? [{ path, inode: String(stats.ino), size: Number(stats.size) }] : []
    })
}

/** Takes the files on `disk` as durable. Gives a function for how many bytes of a file are. They only ever grow. */
function trackDurable(disk, journal) {
  const before = new Map(filesIn(disk).map((file) => [file.inode, file]))
  for (const { path, inode } of before.values()) linkSync(path, join(journal.folder, inode))
  return (file) => {
    const sizes = [before.get(file.inode), ...journal.read()].filter((entry) => entry?.inode === file.inode)
    return Math.min(file.size, Math.max(0, ...sizes.map(({ size }) => size)))
  }
}

/** Has the writer come to rest, and kills it once the file with its last write has been fsynced unasked. */
async function killAfterBackgroundSync(writer, path, durable) {
  while ((await writer.line()) !== 'running');
  await setTimeout(50)
  writer.child.stdin.write('rest\n')
  await writer.line()
  for (const deadline = Date.now() + PATIENCE; ; await setTimeout(20)) {
    const newest = filesIn(path).findLast((file) => file.path.endsWith('.log') && file.size > 0)
    if (!newest || durable(newest) === newest.size) break
    assert.ok(Date.now() < deadline, 'the background fsync never came')
  }
  await writer.kill()
}

async function crash(shim, { t, round, disk, path, below, start, killAtRandom }) {
  const journal = syncJournal(t, shim)
  const durable = trackDurable(disk, journal)
  const writer = start({ env: journal.env })
  const rests = round % 10 === 2
  await (rests ? killAfterBackgroundSync(writer, path, durable) : killAtRandom(writer))
  const losesAll = round % 2 === 0
  for (const file of filesIn(disk)) {
    const least = durable(file)
    if (least === file.size) continue
    truncateSync(file.path, losesAll ? least : [least, least + below(file.size - least), file.size][below(3)])
  }
  return ({ sync }) => rests || sync
}

export function run({ seed, long, log }) {
  return scoped(async (t) => {
    const shim = compileShim(t)
    log(await crashRepeatedly({ seed, rounds: long ? 300 : 4, crash: (round) => crash(shim, round) }))
  })
}
