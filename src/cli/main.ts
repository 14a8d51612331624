#!/usr/bin/env node
// The `rockery` command. Exit status: 0 done, 1 failed or damage found, 2 wrong usage.
import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { RockeryError } from '../../index.js'
import { escapeText, remark, toJson } from './output.js'
import { UsageError } from './usage.js'

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string }

const program = new Command('rockery')
  .description('Look into, repair, back up and measure a Rockery database.')
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: () => {} })

addJsonOption(program)

function addJsonOption(command: Command): void {
  if (command.commands.length > 0) command.commands.forEach(addJsonOption)
  else if (!command.options.some(({ long }) => long === '--json')) command.option('--json', 'print JSON, for scripts')
}

function fail(error: unknown): void {
  const isUsage = error instanceof CommanderError || error instanceof UsageError
  process.exitCode = isUsage ? 2 : 1
  const code = isUsage ? 'USAGE' : error instanceof RockeryError ? error.code : 'IO'
  const message = error instanceof Error ? error.message : String(error)
  if (process.argv.includes('--json')) remark(toJson({ error: { code, message } }))
  else remark(`rockery: ${escapeText(message)}`)
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error)
  process.exit()
})
process.stderr.on('error', () => {})

program.parseAsync().catch((error: unknown) => (error instanceof CommanderError && error.exitCode === 0) || fail(error))
