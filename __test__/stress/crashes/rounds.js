// Starts the writer, crashes it and verifies what is left, again and again.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { temporaryFolder } from '../../support/folders.js'
import { startNode } from '../../support/processes.js'
import { chance } from './chance.js'
import { readRecord } from './record.js'
import { scoped } from './scope.js'
import { verifyBackup, verifyCrashed, verifyDrained } from './verify.js'

const WRITER = fileURLToPath(new URL('writer.js', import.meta.url))

/** After so many crashes a database is drained and replaced, which keeps each verification quick. */
const ROUNDS_PER_DATABASE = 10

/**
 * `crash({ t, round, disk, path, below, start, killAtRandom })` runs and ends one writer, and gives a filter for the
 * entries of its record that must survive. The result is a line of figures.
 */
export async function crashRepeatedly({ seed, rounds, crash }) {
  const below = chance(seed)
  const totals = { step: 0, transfer: 0, add: 0, ack: 0, created: 0, dropped: 0, compaction: 0, backup: 0 }
  for (let first = 0; first < rounds; first += ROUNDS_PER_DATABASE) {
    const record = await crashOneDatabase(first, Math.min(rounds, first + ROUNDS_PER_DATABASE), below, crash)
    for (const { what } of record) if (what in totals) totals[what]++
  }
  return (
    `${rounds} crashes; kept ${totals.step} puts and batches, ${totals.transfer} transactions, ${totals.add} adds, ` +
    `${totals.ack} acks, ${totals.created + totals.dropped} family changes, ` +
    `${totals.compaction} flushes and compactions, ${totals.backup} backups`
  )
}

function crashOneDatabase(first, end, below, crash) {
  return scoped(async (outer) => {
    const [disk, outside] = [temporaryFolder(outer), temporaryFolder(outer)]
    const [path, backups] = [join(disk, 'db'), join(disk, 'backups')]
    let kept = []
    for (let round = first; round < end; round++) {
      const record = join(outside, `record-${round}`)
      const job = { path, backups, record, round, seed: below(2 ** 31), syncOneIn: [0, 2, 30][(round + 1) % 3] }
      const mustSurvive = await scoped((t) => {
        const start = (options) => startNode(t, [WRITER, JSON.stringify(job)], options)
        const killAtRandom = (writer) => kill(writer, below, round > first && below(6) === 0)
        return crash({ t, round, disk, path, below: chance(below(2 ** 31)), start, killAtRandom })
      })
      kept = kept.concat(readRecord(record).filter((entry) => entry.what === 'dropping' || mustSurvive(entry)))
      await verifyCrashed(path, kept).catch((cause) => {
        throw new Error(`After crash ${round}: ${cause.message}`, { cause })
      })
    }
    await verifyDrained(path, kept)
    await verifyBackup(backups, join(outside, 'restored'), kept)
    return kept
  })
}

async function kill(writer, below, whileOpening) {
  await writer.line()
  if (!whileOpening) await writer.line()
  await setTimeout(below(whileOpening ? 25 : 100))
  const { signal, stderr } = await writer.kill()
  assert.deepEqual({ signal, stderr }, { signal: 'SIGKILL', stderr: '' })
}
