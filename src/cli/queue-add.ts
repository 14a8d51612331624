// queue add.
import { statSync } from 'node:fs'
import type { Command } from 'commander'
import { binary, type Queue, RockeryError, type TaskOptions } from '../../index.js'
import { readJsonLines, sourceName } from './json-lines.js'
import { formatCount, type OutputOptions, remark, report } from './output.js'
import { creatingQueues } from './owner.js'
import { withProgress } from './progress.js'
import { type CodecName, codecOption, encodeData } from './task-data.js'
import { integer, UsageError } from './usage.js'

interface AddOptions extends OutputOptions, Pick<TaskOptions, 'priority' | 'delay' | 'attempts' | 'group' | 'key'> {
  file?: string
  codec: CodecName
}

interface Line {
  number: number
  data: Buffer
}

const BATCH_COUNT = 1000
const BATCH_SIZE = 1024 * 1024

export function addQueueAddCommand(queue: Command): void {
  queue
    .command('add <path> <name> [data]')
    .description('add a task whose data is given as JSON, or one for each line of a file')
    .option('--file <file>', 'JSON Lines, or - for standard input')
    .option('--priority <number>', 'higher goes first (default: 0)', integer(-32_768, 32_767))
    .option('--delay <ms>', 'milliseconds until it is ready', integer(0))
    .option('--attempts <count>', "deliveries before it is dead (default: the queue's)", integer(1))
    .option('--group <name>', 'the tasks of a group run one at a time, in order')
    .option('--key <key>', 'add nothing while a task with this key is unfinished')
    .addOption(codecOption())
    .action(add)
}

async function add(path: string, name: string, text: string | undefined, options: AddOptions): Promise<void> {
  const { file, codec, json, ...taskOptions } = options
  const inQueue = <T>(use: (queue: Queue<Buffer>) => Promise<T>): Promise<T> =>
    creatingQueues(path, async (messaging) => {
      const isNew = !(await messaging.queues()).includes(name)
      const result = await use(messaging.queue<Buffer>(name, { codec: binary }))
      if (isNew && !json) remark(`The queue "${name}" is new.`)
      return result
    })

  if (text !== undefined && file === undefined) {
    const data = argumentData(text, codec)
    const id = await inQueue((queue) => queue.add(data, taskOptions))
    return report(options, { id }, id)
  }
  if (text !== undefined || file === undefined) throw new UsageError('Give either the data of one task, or --file.')
  if (options.key !== undefined)
    throw new UsageError('With --key, all tasks of a file would count as one. Leave it out.')
  // A pipe can be read only once.
  const isPipe = file === '-' || statSync(file, { throwIfNoEntry: false })?.isFile() === false
  const total = isPipe ? undefined : await validate(file, codec)
  const added = total === 0 ? 0 : await inQueue((queue) => addLines(queue, linesOf(file, codec), total, taskOptions))
  await report(options, { added }, `Added ${formatCount(added, 'task')} to ${name}.`)
}

function argumentData(text: string, codec: CodecName): Buffer {
  try {
    return encodeData(text, codec, 'The data')
  } catch (cause) {
    throw new UsageError(`${(cause as Error).message} Write it like '{"to":"ada"}', or '"text"' for a string.`, {
      cause,
    })
  }
}

async function* linesOf(file: string, codec: CodecName): AsyncIterable<Line> {
  for await (const { number, text } of readJsonLines(file)) {
    yield { number, data: encodeData(text, codec, `Line ${number} of ${sourceName(file)}`) }
  }
}

function validate(file: string, codec: CodecName): Promise<number> {
  return withProgress('Reading', async (progress) => {
    let count = 0
    try {
      for await (const { number } of linesOf(file, codec)) {
        if (++count % BATCH_COUNT === 0) progress(undefined, formatCount(number, 'line'))
      }
    } catch (error) {
      throw howFar(error, 0, 0)
    }
    return count
  })
}

function addLines(
  queue: Queue<Buffer>,
  lines: AsyncIterable<Line>,
  total: number | undefined,
  options: TaskOptions,
): Promise<number> {
  return withProgress('Adding', async (progress) => {
    const batch: Line[] = []
    let [size, added, lastLine] = [0, 0, 0]
    const flush = async (): Promise<void> => {
      const taken = batch.splice(0)
      size = 0
      if (taken.length === 0) return
      await queue.addMany(
        taken.map(({ data }) => data),
        options,
      )
      added += taken.length
      lastLine = taken[taken.length - 1].number
      progress(total && added / total, formatCount(added, 'task'))
    }
    const addAll = async (): Promise<void> => {
      for await (const line of lines) {
        size += line.data.length
        if (batch.push(line) === BATCH_COUNT || size >= BATCH_SIZE) await flush()
      }
    }
    // The lines before a bad one are added too, so that the user can go on from that one.
    await addAll()
      .finally(flush)
      .catch((error: unknown) => Promise.reject(howFar(error, added, lastLine)))
    return added
  })
}

function howFar(cause: unknown, added: number, lastLine: number): RockeryError {
  const outcome =
    added === 0 ? 'No task was added.' : `Added ${formatCount(added, 'task')}, up to and including line ${lastLine}.`
  return new RockeryError(cause instanceof RockeryError ? cause.code : 'IO', `${(cause as Error).message} ${outcome}`, {
    cause,
  })
}
