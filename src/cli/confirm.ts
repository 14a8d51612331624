// The question before a command destroys data.
import { createInterface } from 'node:readline'
import { Option } from 'commander'
import { RockeryError } from '../../index.js'
import { escapeText, type OutputOptions } from './output.js'
import { UsageError } from './usage.js'

export interface ConfirmOptions extends OutputOptions {
  yes?: boolean
}

export const yesOption = (): Option => new Option('-y, --yes', 'do not ask first; needed without a terminal')

/** Resolves if the user agrees to `consequence`, a sentence such as `This removes 3 tasks.` */
export async function confirm({ yes }: ConfirmOptions, consequence: string): Promise<void> {
  if (yes) return
  if (!process.stdin.isTTY || !process.stderr.isTTY) throw new UsageError(`${consequence} Add --yes to go ahead.`)
  process.stderr.write(`${escapeText(consequence)} Go ahead? [y/N] `)
  const lines = createInterface({ input: process.stdin, terminal: false })
  const { value: answer = '', done } = await lines[Symbol.asyncIterator]().next()
  lines.close()
  if (done) process.stderr.write('\n')
  if (!/^y(es)?$/i.test(answer.trim())) throw new RockeryError('CANCELLED', 'Cancelled. Nothing was changed.')
}
