// The commands `export` and `import`.
import type { Command } from 'commander'
import { reading } from './databases.js'
import { exportedText, save } from './export.js'
import { importFile } from './import.js'
import { formatCount, type OutputOptions, report, write } from './output.js'
import { type Progress, withProgress } from './progress.js'

export function addTransferCommands(program: Command): void {
  program
    .command('export')
    .description('write every family and key as JSON Lines; queues are left out')
    .argument('<path>', 'the database, which may be in use')
    .argument('[file]', 'the file to write, gzipped if it ends in .gz, or - for standard output', '-')
    .action(runExport)
  program
    .command('import')
    .description('store the keys of a JSON Lines file; a file with a bad line imports nothing')
    .argument('<path>', 'the database, which is created if it is missing')
    .argument('<file>', 'lines such as {"key":"k","value":"v","cf":"users"}, or - for standard input')
    .action(runImport)
}

async function runExport(path: string, file: string, options: OutputOptions): Promise<void> {
  let keys = 0
  const run = (progress: Progress): Promise<void> =>
    reading(path, async (db) => {
      const text = exportedText(db, (count) => progress(undefined, formatCount((keys = count), 'key')))
      if (file !== '-') return save(file, text)
      for await (const chunk of text) await write(chunk)
    })
  // A bar would run into the lines on the same terminal.
  await (file === '-' && process.stdout.isTTY ? run(() => {}) : withProgress('Exporting', run))
  if (file !== '-') await report(options, { file, keys }, `Exported ${formatCount(keys, 'key')} to ${file}.`)
}

async function runImport(path: string, file: string, options: OutputOptions): Promise<void> {
  const { keys, expired } = await withProgress('Importing', (progress) => importFile(path, file, progress))
  const note = expired > 0 ? ` ${formatCount(expired, 'key has', 'keys have')} expired already.` : ''
  await report(options, { path, keys, expired }, `Imported ${formatCount(keys, 'key')} into ${path}.${note}`)
}
