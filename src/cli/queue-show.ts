// queue list and queue show.
import { type Command, Option } from 'commander'
import { type Queue, RockeryError, type TaskInfo, type TaskState } from '../../index.js'
import { Messaging } from '../messaging.js'
import { formatNumber, formatTime, type OutputOptions, report, table, toJson } from './output.js'
import { existingQueue, existingQueues } from './owner.js'
import { type CodecName, codecOption, decodeData } from './task-data.js'
import { integer } from './usage.js'

interface ShowOptions extends OutputOptions {
  state?: TaskState
  limit: number
  after?: string
  codec: CodecName
}

const COUNTED = ['ready', 'delayed', 'active', 'dead'] as const
const STATES = [...COUNTED, 'done'] as const
const CELL_WIDTH = 60

export function addQueueShowCommands(queue: Command): void {
  queue.command('list <path>').description('list the queues, with their counts').action(list)
  queue
    .command('show <path> <name> [id]')
    .description('show a queue with its first tasks, or all about one task')
    .addOption(new Option('--state <state>', 'only tasks in this state').choices(STATES))
    .option('--limit <count>', 'tasks of each state', integer(1), 10)
    .option('--after <id>', 'with --state: go on after this task')
    .addOption(codecOption())
    .action((path: string, name: string, id: string | undefined, options: ShowOptions, command: Command) => {
      if (options.after !== undefined && !options.state) command.error('--after needs --state')
      return existingQueue(path, name, (found) =>
        id === undefined ? showQueue(found, options) : showTask(found, id, options),
      )
    })
}

export function noTask(queue: Queue<Buffer>, id: string): RockeryError {
  return new RockeryError(
    'NOT_FOUND',
    `There is no task ${id} in the queue "${queue.name}". It may be done or cancelled.`,
  )
}

async function list(path: string, options: OutputOptions): Promise<void> {
  const summaries = (await existingQueues(path, Messaging.summaries)) ?? []
  const queues = summaries.map(({ workerCount, ...info }) => Object.assign(info, { workers: workerCount }))
  const rows = queues.map(({ name, counts, workers, paused }) => [
    name,
    ...COUNTED.map((state) => formatNumber(counts[state])),
    String(workers),
    paused ? 'paused' : '',
  ])
  const lines = table([['QUEUE', 'READY', 'DELAYED', 'ACTIVE', 'DEAD', 'WORKERS', ''], ...rows], [1, 2, 3, 4, 5])
  await report(options, queues, queues.length > 0 ? lines : `There are no queues in ${path}.`)
}

async function showQueue(queue: Queue<Buffer>, options: ShowOptions): Promise<void> {
  const { state, limit, after, codec } = options
  const [info, workers, stored] = await Promise.all([queue.info(), queue.workers(), queue.schedules()])
  const pages = await Promise.all((state ? [state] : STATES).map((each) => queue.list(each, { limit, after })))
  const decoded = <T extends { data: Buffer }>(item: T) => ({ ...item, data: decodeData(item.data, codec) })
  const [tasks, schedules] = [pages.flat().map(decoded), stored.map(decoded)]
  const facts = [
    ['Queue', `${queue.name}${info.paused ? ' (paused)' : ''}`],
    ['Tasks', COUNTED.map((each) => `${formatNumber(info.counts[each])} ${each}`).join(', ')],
    ...(info.oldestReadyAt ? [['Next added', formatTime(info.oldestReadyAt)]] : []),
    ...(Object.keys(info.options).length > 0 ? [['Options', toJson(info.options)]] : []),
    ...(workers.length === 0 ? [['Workers', 'none']] : []),
    ...workers.map(({ pid, host, active, prefetch }) => [
      'Worker',
      `process ${pid} on ${host}, holds ${active} of ${prefetch}`,
    ]),
    ...schedules.map(({ name, cron, every, nextAt }) => [
      'Schedule',
      `${name}: ${cron ?? `every ${every} ms`}, next ${formatTime(nextAt)}`,
    ]),
  ]
  const full = pages.filter((page) => page.length === limit).map((page) => page[limit - 1])
  await report(options, { name: queue.name, ...info, workers, schedules, tasks }, [
    ...table(facts),
    ...(tasks.length > 0
      ? ['', ...table([['ID', 'STATE', 'ATTEMPTS', 'ADDED', 'DATA', 'LAST ERROR'], ...tasks.map(taskRow)])]
      : []),
    ...full.map((last) => `For more: --state ${last.state} --after ${last.id}`),
  ])
}

function taskRow({ id, state, attempts, maxAttempts, addedAt, data, error }: TaskInfo): string[] {
  return [id, state, `${attempts}/${maxAttempts}`, formatTime(addedAt), cut(toJson(data)), cut(error?.message ?? '')]
}

function cut(text: string): string {
  return text.length > CELL_WIDTH ? `${text.slice(0, CELL_WIDTH - 1).toWellFormed()}…` : text
}

async function showTask(queue: Queue<Buffer>, id: string, options: ShowOptions): Promise<void> {
  const found = await queue.get(id)
  if (!found) throw noTask(queue, id)
  const task = { ...found, data: decodeData(found.data, options.codec) }
  const { stack, ...error } = task.error ?? {}
  const rows = Object.entries(task.error ? { ...task, error } : task).map(([name, value]) => {
    if (name.endsWith('At')) return [name, formatTime(value as number)]
    return [name, ['data', 'progress', 'result', 'error'].includes(name) ? toJson(value) : String(value)]
  })
  const frames = stack?.split('\n').map((line, index) => [index === 0 ? 'stack' : '', line]) ?? []
  await report(options, task, table([...rows, ...frames]))
}
