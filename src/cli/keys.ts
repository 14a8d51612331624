// get, put, delete and scan.
import { type Command, Option } from 'commander'
import { type Database, type Entry, type Family, RockeryError } from '../../index.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { reading, writing } from './databases.js'
import { codecsOf, field, parse, show, type TextOptions, withTextOptions } from './key-text.js'
import { type OutputOptions, report, toJson, write } from './output.js'
import { integer, UsageError } from './usage.js'

interface KeyOptions extends OutputOptions, TextOptions {
  cf?: string
}

interface ScanOptions extends KeyOptions, Partial<Record<(typeof BOUNDS)[number] | 'prefix', string>> {
  limit?: number
  reverse?: boolean
  keysOnly?: boolean
}

const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const
const CHUNK_SIZE = 64 * 1024

export function addKeyCommands(program: Command): void {
  const command = (usage: string, description: string): Command =>
    withTextOptions(
      program.command(usage).description(description).option('--cf <name>', 'the column family (default: default)'),
    )
  command('get <path> <key>', 'print the value of a key')
    .addOption(
      new Option('--raw', 'write the exact bytes, to a file or a pipe').conflicts(['json', 'valueHex', 'valueCodec']),
    )
    .action(get)
  command('put <path> <key> <value>', 'store a value')
    .option('--create-cf', 'make the column family if it is missing')
    .action(put)
  command('delete <path> <key>', 'remove a key').addOption(yesOption()).action(remove)
  command('scan <path>', 'print keys and values in order, with a tab between')
    .option('--prefix <key>', 'only keys that start with this')
    .option('--gt <key>', 'only keys after this')
    .option('--gte <key>', 'only keys from this on')
    .option('--lt <key>', 'only keys before this')
    .option('--lte <key>', 'only keys up to this')
    .option('--limit <count>', 'at most this many', integer(0))
    .option('--reverse', 'from the last key to the first')
    .option('--keys-only', 'leave out the values')
    .action(scan)
}

export function familyOf(db: Database, name = 'default'): Family {
  if (db.cfNames.includes(name)) return db.cf(name)
  throw new RockeryError(
    'UNKNOWN_CF',
    `There is no column family "${name}" in ${db.path}. It has: ${db.cfNames.join(', ')}.`,
  )
}

function chosenFamily(db: Database, options: KeyOptions): Family<unknown, unknown> {
  return db.cf(familyOf(db, options.cf).name, codecsOf(options))
}

function line({ key, value }: Entry<unknown, unknown>, options: KeyOptions): string {
  const hasValue = value !== undefined
  if (options.json)
    return `${toJson({ ...field('key', key, options), ...(hasValue && field('value', value, options)) })}\n`
  return `${show('key', key, options)}${hasValue ? `\t${show('value', value, options)}` : ''}\n`
}

async function get(path: string, text: string, options: KeyOptions & { raw?: boolean }): Promise<void> {
  const key = parse('key', text, options)
  if (options.raw && process.stdout.isTTY)
    throw new UsageError('Raw bytes can garble a terminal. Send them to a file or a pipe.')
  const value = await reading(path, (db) => chosenFamily(db, options).get(key))
  if (value === undefined)
    throw new RockeryError(
      'NOT_FOUND',
      `There is no key "${text}" in the family ${options.cf ?? 'default'} of ${path}.`,
    )
  if (options.raw) return write(value as Buffer)
  await write(options.json ? line({ key, value }, options) : `${show('value', value, options)}\n`)
}

async function put(
  path: string,
  keyText: string,
  valueText: string,
  options: KeyOptions & { createCf?: boolean },
): Promise<void> {
  const [key, value] = [parse('key', keyText, options), parse('value', valueText, options)]
  const { cf = 'default', createCf = false } = options
  await writing(path, { create: createCf || cf === 'default' }, async (db) => {
    if (createCf && !db.cfNames.includes(cf)) await db.createCf(cf)
    await chosenFamily(db, options).put(key, value)
  })
  await report(options, { ...field('key', key, options), stored: true }, [])
}

async function remove(path: string, text: string, options: KeyOptions & ConfirmOptions): Promise<void> {
  const key = parse('key', text, options)
  const deleted = await writing(path, { create: false }, async (db) => {
    const family = chosenFamily(db, options)
    if (!(await family.has(key))) return false
    await confirm(options, `This removes the key "${text}" from the family ${family.name} of ${path}.`)
    await family.delete(key)
    return true
  })
  await report(
    options,
    { ...field('key', key, options), deleted },
    deleted ? `Deleted "${text}".` : `There is no key "${text}". Nothing was deleted.`,
  )
}

function scan(path: string, options: ScanOptions): Promise<void> {
  const keyOf = (text?: string): unknown => (text === undefined ? text : parse('key', text, options))
  const { limit, reverse, keysOnly } = options
  const range = {
    ...Object.fromEntries(BOUNDS.map((name) => [name, keyOf(options[name])])),
    limit,
    reverse,
    values: !keysOnly,
  }
  const prefix = keyOf(options.prefix)
  return reading(path, async (db) => {
    const family = chosenFamily(db, options)
    let chunk = ''
    try {
      for (const entry of prefix === undefined ? family.iterator(range) : family.prefixIterator(prefix, range)) {
        chunk += line(entry, options)
        if (chunk.length < CHUNK_SIZE) continue
        await write(chunk)
        chunk = ''
      }
    } finally {
      // The rows before a damaged block, or one that the codec cannot read, are worth having.
      await write(chunk)
    }
  })
}
