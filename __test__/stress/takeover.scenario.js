// Three processes share `{ path }`, and one after another is killed: mostly the owner.
import assert from 'node:assert/strict'
import { readdirSync, readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { openMessaging } from 'rockery'
import { temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { chance } from './crashes/chance.js'
import { readRecord, recorder } from './crashes/record.js'
import { scoped } from './crashes/scope.js'
import { verifyClean } from './crashes/verify.js'

const RECORD_MODULE = import.meta.resolve('./crashes/record.js')

async function member(rockery, path, record, recordModule, number) {
  process.stdin.on('end', () => process.exit(1)).resume()
  const note = (await import(recordModule)).recorder(record)
  const messaging = await rockery.openMessaging({ path, timeout: 60_000 })
  const queue = messaging.queue('jobs', { attempts: Infinity, backoff: { initial: 0 } })
  queue.work(
    async (task) => {
      note('ran', { name: task.data, id: task.id, attempt: task.attempt })
      await task.ack()
      note('acked', { name: task.data, attempt: task.attempt })
    },
    { prefetch: 4 },
  )
  for (let n = 0, served = false; ; n++) {
    const names = [`${number}-${n}-a`, `${number}-${n}-b`]
    try {
      await queue.addMany(names)
      note('added', { names })
      if (!served) console.log('served')
      served = true
    } catch (error) {
      if (error.code !== 'UNAVAILABLE') throw error
    }
    await new Promise((resolve) => globalThis.setTimeout(resolve, 2))
  }
}

function isOwner({ child }) {
  const folder = `/proc/${child.pid}/fd`
  try {
    return readdirSync(folder).some((fd) => /\/db\/\d+\.log$/.test(readlinkSync(join(folder, fd))))
  } catch {
    // A descriptor was closed meanwhile.
    return false
  }
}

async function drain(t, path, record) {
  const note = recorder(record)
  const messaging = await openMessaging({ path })
  t.teardown(() => messaging.close())
  const queue = messaging.queue('jobs')
  queue.work(({ data, id, attempt }) => note('ran', { name: data, id, attempt }), { prefetch: 50 })
  await queue.idle()
  assert.deepEqual(await queue.counts(), { ready: 0, delayed: 0, active: 0, dead: 0 })
  await messaging.close()
}

/** Gives the number of tasks. */
function verify(record) {
  const runs = new Map()
  for (const entry of record) if (entry.what === 'ran') runs.set(entry.name, [...(runs.get(entry.name) ?? []), entry])
  for (const [name, own] of runs) {
    assert.equal(new Set(own.map(({ id }) => id)).size, 1, `${name} was added twice`)
    assert.equal(new Set(own.map(({ attempt }) => attempt)).size, own.length, `an attempt of ${name} ran twice`)
    assert.ok(runs.has(name.slice(0, -1) + (name.endsWith('a') ? 'b' : 'a')), `${name} is half an addMany`)
  }
  assert.equal(new Set(Array.from(runs.values(), ([{ id }]) => id)).size, runs.size, 'two tasks have one id')
  for (const { what, name, names, attempt } of record) {
    if (what === 'added') assert.ok(runs.has(names[0]), `added ${names[0]} never ran`)
    if (what === 'acked') assert.ok(!runs.get(name).some((ran) => ran.attempt > attempt), `${name} ran after its ack`)
  }
  return runs.size
}

export function run({ seed, long, log }) {
  return scoped(async (t) => {
    const below = chance(seed)
    const folder = temporaryFolder(t)
    const [path, record] = [join(folder, 'db'), join(folder, 'record')]
    const kills = long ? 200 : 3
    let started = 0
    let owners = 0
    const start = () => startProgram(t, member, path, record, RECORD_MODULE, started++)
    const kill = async (victim) => {
      const { signal, stderr } = await victim.kill()
      assert.equal(signal, 'SIGKILL', stderr)
    }
    const members = [start(), start(), start()]
    await Promise.all(members.map(({ line }) => line()))
    for (let round = 0; round < kills; round++) {
      await setTimeout(below(80))
      const owner = members.findIndex(isOwner)
      const victim = below(4) > 0 && owner >= 0 ? owner : below(members.length)
      if (victim === owner) owners++
      await kill(members[victim])
      members[victim] = start()
      await members[victim].line()
    }
    await Promise.all(members.map(kill))
    await verifyClean(path)
    await drain(t, path, record)
    await verifyClean(path)
    log(`${kills} kills, ${owners} of them of the owner; ${verify(readRecord(record))} tasks`)
  })
}
