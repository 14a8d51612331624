#!/usr/bin/env node
// The `rockery` command. Exit status: 0 done, 1 failed or damage found, 2 wrong usage.
import { Command, CommanderError } from 'commander'
import { RockeryError } from '../../index.js'
import { VERSION } from '../store/version.js'
import { addBackupCommands } from './backups.js'
import { addBenchCommand } from './bench.js'
import { addDashboardCommand } from './dashboard.js'
import { addKeyCommands } from './keys.js'
import { remark, toJson } from './output.js'
import { addQueueCommands } from './queues.js'
import { addRecoveryCommands } from './recovery.js'
import { addUpkeepCommands } from './upkeep.js'
import { addTransferCommands } from './transfer.js'
import { UsageError } from './usage.js'

const program = new Command('rockery')
  .description('Look into, repair, back up and measure a Rockery database.')
  .version(VERSION)
  .configureOutput({ outputError: () => {} })

addUpkeepCommands(program)
addRecoveryCommands(program)
addKeyCommands(program)
addTransferCommands(program)
addBackupCommands(program)
addQueueCommands(program)
addDashboardCommand(program)
addBenchCommand(program)
finish(program)

/** Gives every command `--json`, and has its usage errors point at its own help. */
function finish(command: Command): void {
  const name = command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.parent && command.name()
  command.exitOverride((error) => {
    // Commander has printed the help or the version.
    if (/^commander\.(help|version)/.test(error.code)) throw error
    const problem = error.message.replace(/^error: /, '').replace(/\.?\n\((Did you mean .*)\)$/, '. $1')
    throw new UsageError(`${problem.replace(/[^.?]$/, '$&.')} See: rockery ${name ? `${name} ` : ''}--help`)
  })
  if (command.commands.length > 0) command.commands.forEach(finish)
  else if (!command.options.some(({ long }) => long === '--json')) command.option('--json', 'print JSON, for scripts')
}

function fail(error: unknown): void {
  const isUsage = error instanceof UsageError
  process.exitCode = isUsage ? 2 : 1
  const code = isUsage ? 'USAGE' : error instanceof RockeryError ? error.code : 'IO'
  const message = error instanceof Error ? error.message : String(error)
  if (process.argv.includes('--json')) remark(toJson({ error: { code, message } }))
  else remark(`rockery: ${message}`)
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error)
  process.exit()
})
process.stderr.on('error', () => {})

process.on('uncaughtException', (error) => {
  fail(error)
  process.exit()
})

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
  else fail(error)
})
