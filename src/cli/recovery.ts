// check and repair.
import type { Command } from 'commander'
import { check, type Damage, type Loss, repair, type RepairReport } from '../../index.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { bytesField, escapeBytes, formatCount, formatSize, type OutputOptions, remark, report } from './output.js'
import { withProgress } from './progress.js'

export function addRecoveryCommands(program: Command): void {
  program
    .command('check <path>')
    .description('read every file and name what is damaged; changes nothing')
    .action(runCheck)
  program
    .command('repair <path>')
    .description('make a damaged database whole, keeping the original files')
    .option('--dry-run', 'show what would be done and lost, and change nothing')
    .addOption(yesOption())
    .action(runRepair)
}

async function runCheck(path: string, options: OutputOptions): Promise<void> {
  const found = await withProgress('Checking', (onProgress) => check(path, { onProgress }))
  const read = `Read ${formatCount(found.files, 'file')}, ${formatSize(found.bytes)}.`
  if (!found.ok) process.exitCode = 1
  await report(options, forJson(found), [
    ...section('Damage', found.damage.map(describeDamage)),
    ...section('A repair would not get back', found.losses.map(describeLoss)),
    `${path} is ${found.ok ? 'healthy' : 'damaged'}. ${read}`,
    ...(found.ok ? [] : [`Nothing was changed. To see the plan for a repair: rockery repair ${path} --dry-run`]),
  ])
}

async function runRepair(path: string, options: ConfirmOptions & { dryRun?: boolean }): Promise<void> {
  const run = (dryRun: boolean): Promise<RepairReport> =>
    withProgress(dryRun ? 'Examining' : 'Repairing', (onProgress) => repair(path, { dryRun, onProgress }))
  const healthy = `${path} is healthy. Nothing was changed.`
  if (options.dryRun || !options.yes) {
    const plan = await run(true)
    if (plan.damage.length + plan.steps.length === 0) return report(options, forJson(plan), healthy)
    const lines = describe(plan, 'Plan', 'Would be lost')
    if (options.dryRun) {
      process.exitCode = 1
      return report(options, forJson(plan), [...lines, `Nothing was changed. To repair it: rockery repair ${path}`])
    }
    if (plan.losses.length > 0) {
      if (!options.json || process.stderr.isTTY) for (const line of lines) remark(line)
      await confirm(options, `This repairs ${path} without the data that cannot be read. The original files are kept.`)
    }
  }
  const done = await run(false)
  if (!done.changed) return report(options, forJson(done), healthy)
  await report(options, forJson(done), [
    ...describe(done, 'Done', 'Lost'),
    `Repaired ${path}. ${done.losses.length > 0 ? 'Some data was lost, as listed above.' : 'No loss was found.'}`,
    ...(done.originals
      ? [`The original files are in ${done.originals}. Delete that folder once you trust the result.`]
      : []),
  ])
}

function describe(
  { damage, steps, losses, warnings }: RepairReport,
  stepsTitle: string,
  lossesTitle: string,
): string[] {
  return [
    ...section('Damage', damage.map(describeDamage)),
    ...section(stepsTitle, steps),
    ...section(lossesTitle, losses.map(describeLoss)),
    ...section('Warnings', warnings),
  ]
}

function section(title: string, items: string[]): string[] {
  return items.length > 0 ? [`${title}:`, ...items.map((item) => `  ${item}`), ''] : []
}

function describeDamage({ file, problem }: Damage): string {
  return `${file}: ${problem}`
}

function describeLoss({ file, family, from, to, writes, olderValues }: Loss): string {
  const amount = writes === undefined ? 'writes' : formatCount(writes, 'write')
  const range = `${from ? ` from "${escapeBytes(from)}"` : ''}${to ? ` up to "${escapeBytes(to)}"` : ''}`
  const where = family === undefined ? 'any family' : `the family ${family}`
  return `${file}: ${amount} to ${where}, ${range ? `keys${range}` : 'keys unknown'}.${olderValues ? ' Older or deleted values may show again.' : ''}`
}

function forJson(found: { losses: Loss[] }): unknown {
  const losses = found.losses.map(({ from, to, ...rest }) =>
    Object.assign(rest, from && bytesField('from', from), to && bytesField('to', to)),
  )
  return { ...found, losses }
}
