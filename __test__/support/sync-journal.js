// What a child has fsynced, as told by sync-journal.c. It needs Linux and a C compiler.
import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { temporaryFolder } from './folders.js'

/** Gives the path of the compiled library. */
export function compileShim(t) {
  const shim = join(temporaryFolder(t), 'sync-journal.so')
  execFileSync('cc', ['-shared', '-fPIC', '-o', shim, fileURLToPath(new URL('sync-journal.c', import.meta.url))])
  return shim
}

/** A child with `env` keeps the journal, and `read()` gives its entries so far. Writes of `words` are entered too. */
export function syncJournal(t, shim, words) {
  const folder = temporaryFolder(t)
  const file = join(folder, 'journal')
  writeFileSync(file, '')
  return {
    folder,
    env: { ...process.env, LD_PRELOAD: shim, SYNC_JOURNAL: folder, SYNC_JOURNAL_WORDS: words?.join(' ') },
    read: () =>
      readFileSync(file, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => line.split('\t'))
        .map(([what, inode, size, path]) => ({ what, inode, size: Number(size), path })),
  }
}
