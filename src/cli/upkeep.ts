// info, compact and destroy.
import { existsSync } from 'node:fs'
import type { Command } from 'commander'
import { destroy } from '../../index.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { isDatabase, noDatabase, reading, writing } from './databases.js'
import { familyOf } from './keys.js'
import { formatNumber, formatSize, type OutputOptions, report, table } from './output.js'
import { hasQueues } from './owner.js'
import { withProgress } from './progress.js'

export function addUpkeepCommands(program: Command): void {
  program.command('info <path>').description('show the column families, and their sizes').action(info)
  program
    .command('compact <path>')
    .description('reclaim the room of what was deleted, overwritten or has expired')
    .option('--cf <name>', 'only this column family')
    .action(compact)
  program
    .command('destroy <path>')
    .description('remove a database; other files in its folder stay')
    .addOption(yesOption())
    .action(remove)
}

function info(path: string, options: OutputOptions): Promise<void> {
  return reading(path, (db) => {
    const { sequence, diskSize, families } = db.stats()
    const queues = hasQueues(db)
    const rows = families.map((cf) => [
      cf.name,
      formatNumber(cf.keys),
      formatSize(cf.diskSize),
      formatSize(cf.memtableSize),
    ])
    return report(options, { path, sequence, diskSize, hasQueues: queues, families }, [
      ...table([
        ['Database', path],
        ['Tables', formatSize(diskSize)],
        ['Last write', `number ${formatNumber(sequence)}`],
        ['Queues', queues ? `see: rockery queue list ${path}` : 'none'],
      ]),
      '',
      ...table([['FAMILY', 'KEYS (ESTIMATE)', 'TABLES', 'MEMTABLE'], ...rows], [1, 2, 3]),
    ])
  })
}

async function compact(path: string, options: OutputOptions & { cf?: string }): Promise<void> {
  const result = await writing(path, { create: false }, (db) =>
    withProgress('Compacting', async (progress) => {
      const names = options.cf === undefined ? db.cfNames : [options.cf]
      const families = names.map((name) => familyOf(db, name))
      // What is still in the log counts towards the size before.
      for (const family of families) await family.flush()
      const before = db.stats().diskSize
      for (const [index, family] of families.entries()) {
        progress(families.length > 1 ? index / families.length : undefined, family.name)
        await family.compact()
      }
      return { families: names, before, after: db.stats().diskSize }
    }),
  )
  await report(options, result, `Compacted ${path} from ${formatSize(result.before)} to ${formatSize(result.after)}.`)
}

async function remove(path: string, options: ConfirmOptions): Promise<void> {
  if (!existsSync(path) || (!options.yes && !(await isDatabase(path)))) throw noDatabase(path)
  await confirm(options, `This removes the database ${path} for good, with all its families and queues.`)
  await destroy(path)
  const folderKept = existsSync(path)
  await report(
    options,
    { destroyed: path, folderKept },
    `Removed the database ${path}.${folderKept ? ' Its folder stays, with any other files and any originals that a repair kept.' : ''}`,
  )
}
