// Temporary folders and databases that go away with their test.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { open } from 'rockery'

export function temporaryFolder(t) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'rockery-test-')))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** Opens `path`, and closes it when the test ends. */
export async function openAt(t, path, options) {
  const db = await open(path, options)
  t.teardown(() => db.close())
  return db
}

export function temporaryDatabase(t, options) {
  return openAt(t, join(temporaryFolder(t), 'db'), options)
}
