// The queue command, and those of its subcommands that change tasks that are there.
import { Argument, type Command } from 'commander'
import { type Queue, RockeryError, type TaskState } from '../../index.js'
import { hasCode } from '../store/errors.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { formatCount, formatNumber, type OutputOptions, report } from './output.js'
import { existingQueue } from './owner.js'
import { withProgress } from './progress.js'
import { addQueueAddCommand } from './queue-add.js'
import { addQueueShowCommands, noTask } from './queue-show.js'
import { UsageError } from './usage.js'

const PAGE = 200

export function addQueueCommands(program: Command): void {
  const queue = program.command('queue').description('list, show, add, retry, cancel, pause, resume or purge')
  addQueueShowCommands(queue)
  addQueueAddCommand(queue)
  queue
    .command('retry <path> <name> [ids...]')
    .description('give dead tasks their attempts anew, or make delayed ones due now')
    .option('--all', 'every dead task')
    .action(retry)
  queue
    .command('cancel <path> <name> <ids...>')
    .description('remove tasks, even running ones')
    .addOption(yesOption())
    .action(cancel)
  queue
    .command('pause <path> <name>')
    .description('stop deliveries; running tasks and adds go on')
    .action(setPaused(true))
  queue.command('resume <path> <name>').description('end a pause').action(setPaused(false))
  queue
    .command('purge <path> <name>')
    .addArgument(new Argument('<state>', 'which tasks').choices(['ready', 'delayed', 'dead', 'done']))
    .description('remove all tasks in a state')
    .addOption(yesOption())
    .action(purge)
}

function setPaused(paused: boolean) {
  return (path: string, name: string, options: OutputOptions): Promise<void> =>
    existingQueue(path, name, async (queue) => {
      await (paused ? queue.pause() : queue.resume())
      await report(options, { name, paused }, `${paused ? 'Paused' : 'Resumed'} ${name}.`)
    })
}

/** Refuses before any task is touched, so that one mistyped id changes nothing. */
async function checkStates(queue: Queue<Buffer>, ids: string[], states: TaskState[], done: string): Promise<void> {
  for (const id of ids) {
    const task = await queue.get(id)
    if (!task) throw noTask(queue, id)
    if (states.includes(task.state)) continue
    throw new RockeryError(
      'INVALID_ARGUMENT',
      `The task ${id} is ${task.state}, and cannot be ${done}. Nothing was changed.`,
    )
  }
}

function retry(path: string, name: string, ids: string[], options: OutputOptions & { all?: boolean }): Promise<void> {
  if (ids.length > 0 === Boolean(options.all))
    throw new UsageError('Give either the ids of tasks, or --all for every dead one.')
  return existingQueue(path, name, async (queue) => {
    await checkStates(queue, ids, ['dead', 'delayed'], 'retried')
    // Listed first: a task that dies again meanwhile is not retried twice.
    const chosen = options.all ? await deadIds(queue) : [...new Set(ids)]
    const keyTaken: string[] = []
    let retried = 0
    const retryOne = async (id: string): Promise<void> => {
      try {
        if (await queue.retry(id)) retried++
      } catch (error) {
        if (!hasCode(error, 'EXISTS')) throw error
        keyTaken.push(id)
      }
    }
    await withProgress('Retrying', async (progress) => {
      for (let start = 0; start < chosen.length; start += PAGE) {
        progress(start / chosen.length)
        await Promise.all(chosen.slice(start, start + PAGE).map(retryOne))
      }
    })
    if (keyTaken.length > 0) process.exitCode = 1
    await report(options, { retried, keyTaken }, [
      `Retried ${formatCount(retried, 'task')}.`,
      ...keyTaken.map((id) => `The task ${id} stays dead: another task has taken its key.`),
    ])
  })
}

async function deadIds(queue: Queue<Buffer>): Promise<string[]> {
  const ids: string[] = []
  for (;;) {
    const page = await queue.list('dead', { limit: PAGE, after: ids.at(-1) })
    if (page.length === 0) return ids
    ids.push(...page.map(({ id }) => id))
  }
}

function cancel(path: string, name: string, given: string[], options: ConfirmOptions): Promise<void> {
  const ids = [...new Set(given)]
  return existingQueue(path, name, async (queue) => {
    await checkStates(queue, ids, ['ready', 'delayed', 'active', 'dead'], 'cancelled')
    await confirm(options, `This removes ${formatCount(ids.length, 'task')} from the queue ${name} for good.`)
    const cancelled = (await Promise.all(ids.map((id) => queue.cancel(id)))).filter(Boolean).length
    await report(options, { cancelled }, `Cancelled ${formatCount(cancelled, 'task')}.`)
  })
}

function purge(
  path: string,
  name: string,
  state: Exclude<TaskState, 'active'>,
  options: ConfirmOptions,
): Promise<void> {
  return existingQueue(path, name, async (queue) => {
    const now = state === 'done' ? '' : ` (${formatNumber((await queue.counts())[state])} now)`
    await confirm(options, `This removes all ${state} tasks${now} from the queue ${name} for good.`)
    const purged = await withProgress('Purging', () => queue.purge(state))
    await report(options, { purged }, `Purged ${formatCount(purged, `${state} task`)} from ${name}.`)
  })
}
