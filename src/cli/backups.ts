// backup, backups and restore.
import type { Command } from 'commander'
import { type BackupInfo, listBackups, restoreBackup, RockeryError } from '../../index.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { hasCode } from '../store/errors.js'
import { advised, isDatabase, writing } from './databases.js'
import { formatCount, formatNumber, formatSize, formatTime, type OutputOptions, report, table } from './output.js'
import { reach } from './owner.js'
import { withProgress } from './progress.js'
import { integer } from './usage.js'

export function addBackupCommands(program: Command): void {
  program.command('backup <path> <dir>').description('add a backup of everything to a folder of backups').action(backup)
  program.command('backups <dir>').description('list the backups in a folder').action(list)
  program
    .command('restore <dir> <path>')
    .description('make a database from a backup, replacing any that is there')
    .option('--id <number>', 'which backup (default: the newest)', integer(1))
    .addOption(yesOption())
    .action(restore)
}

const describe = ({ id, createdAt }: BackupInfo): string => `backup ${id} of ${formatTime(createdAt)}`

async function backup(path: string, dir: string, options: OutputOptions): Promise<void> {
  const made = await withProgress('Backing up', () =>
    reach(path, {
      throughOwner: (messaging) => messaging.createBackup(dir),
      alone: () => writing(path, { create: false }, (db) => db.createBackup(dir)),
      advice: 'It can also call db.createBackup(dir) itself, and rockery export works beside it.',
    }),
  )
  await report(
    options,
    made,
    `Made backup ${made.id} in ${dir}: ${formatCount(made.files, 'file')}, ${formatSize(made.size)}.`,
  )
}

async function list(dir: string, options: OutputOptions): Promise<void> {
  const backups = await listBackups(dir)
  const rows = backups.map(({ id, createdAt, files, size }) => [
    `${id}`,
    formatTime(createdAt),
    formatNumber(files),
    formatSize(size),
  ])
  const lines = table([['Id', 'Made', 'Files', 'Size'], ...rows], [0, 2, 3])
  await report(options, backups, rows.length > 0 ? lines : `There are no backups in ${dir}.`)
}

async function restore(dir: string, path: string, options: ConfirmOptions & { id?: number }): Promise<void> {
  const backups = await listBackups(dir)
  const chosen = backups.findLast(({ id }) => id === (options.id ?? id))
  if (!chosen) {
    const others =
      backups.length > 0
        ? `It has: ${backups.map(describe).join(', ')}.`
        : 'The folder of the backups comes first, then the database.'
    throw new RockeryError('NOT_FOUND', `There is no backup ${options.id ? `${options.id} ` : ''}in ${dir}. ${others}`)
  }
  if (await isDatabase(path)) {
    await confirm(
      options,
      `This replaces the database ${path} with ${describe(chosen)}. All that it holds now is lost.`,
    )
  }
  await withProgress('Restoring', () => restoreBackup(dir, path, { id: chosen.id })).catch((error) => {
    throw hasCode(error, 'LOCKED') ? advised(path, error) : error
  })
  await report(options, { ...chosen, path }, `Restored ${describe(chosen)} to ${path}.`)
}
