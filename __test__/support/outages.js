// Real failures of the system, which a child brings on itself and then mends.
import { temporaryFolder } from './folders.js'
import { programArguments, startProcess } from './processes.js'
import { startOnSmallDisk } from './small-disk.js'

/** Each begins an outage of the database in `folder`, and gives the function that ends it. */
const causes = {
  'a full disk'(folder) {
    const fs = require('node:fs')
    // RocksDB takes and frees room in the background, so only a refusal says that the disk is full.
    const [ballast, chunk] = [fs.openSync(`${folder}/ballast`, 'w'), Buffer.alloc(1 << 20)]
    try {
      for (;;) fs.writeSync(ballast, chunk)
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error
    }
    fs.closeSync(ballast)
    return () => fs.rmSync(`${folder}/ballast`)
  },
  'a read-only folder'(folder) {
    const fs = require('node:fs')
    const allow = (mode) => [folder, `${folder}/db`].forEach((path) => fs.chmodSync(path, mode))
    allow(0o500)
    return () => allow(0o700)
  },
  'too few file descriptors'(_, { keepTaking = true } = {}) {
    const fs = require('node:fs')
    const hoard = []
    const grab = () => {
      try {
        for (;;) hoard.push(fs.openSync('/dev/null'))
      } catch (error) {
        if (error.code !== 'EMFILE') throw error
      }
    }
    grab()
    // RocksDB closes files in the background.
    const timer = keepTaking ? setInterval(grab, 1) : undefined
    return () => (clearInterval(timer), hoard.forEach((descriptor) => fs.closeSync(descriptor)))
  },
}

export const outages = Object.keys(causes)

/** Runs `program(rockery, folder, begin)` in a child. `begin()` starts `outage` for `folder/db`, and gives its end. */
export function startWithOutage(t, outage, program) {
  const begin = `(options) => ({ ${causes[outage]} })[${JSON.stringify(outage)}](folder, options)`
  const source = `(rockery, folder) => (${program})(rockery, folder, ${begin})`
  if (outage === 'a full disk') return startOnSmallDisk(t, 100, source)
  const node = [process.execPath, ...programArguments(source, temporaryFolder(t))]
  // In a user namespace that maps nobody, permissions hold even for root.
  return startProcess(t, 'unshare', ['--user', 'sh', '-c', 'ulimit -n 256 && exec "$@"', 'sh', ...node])
}
