// get, put, delete and scan.
import { type Command, Option } from 'commander'
import { type Database, type Entry, type Family, RockeryError } from '../../index.js'
import { confirm, type ConfirmOptions, yesOption } from './confirm.js'
import { reading, writing } from './databases.js'
import { bytesField, escapeBytes, type OutputOptions, report, toJson, write } from './output.js'
import { integer, UsageError } from './usage.js'

interface KeyOptions extends OutputOptions {
  cf?: string
  hex?: boolean
  keyHex?: boolean
  valueHex?: boolean
}

interface ScanOptions extends KeyOptions, Partial<Record<(typeof BOUNDS)[number] | 'prefix', string>> {
  limit?: number
  reverse?: boolean
  keysOnly?: boolean
}

type Part = 'key' | 'value'

const BOUNDS = ['gt', 'gte', 'lt', 'lte'] as const
const CHUNK_SIZE = 64 * 1024

export function addKeyCommands(program: Command): void {
  const command = (usage: string, description: string): Command =>
    program
      .command(usage)
      .description(description)
      .option('--cf <name>', 'the column family (default: default)')
      .option('--hex', 'keys and values are hex, given and printed')
      .option('--key-hex', 'only keys are')
      .option('--value-hex', 'only values are')
  command('get <path> <key>', 'print the value of a key')
    .addOption(new Option('--raw', 'write the exact bytes, to a file or a pipe').conflicts(['json', 'valueHex']))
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

const isHex = (part: Part, options: KeyOptions): boolean => Boolean(options.hex || options[`${part}Hex`])

function parse(part: Part, text: string, options: KeyOptions): Buffer {
  if (!isHex(part, options)) return Buffer.from(text)
  const digits = text.replace(/^0x/i, '')
  if (digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) return Buffer.from(digits, 'hex')
  throw new UsageError(`The ${part} "${text}" is not hex. Expected pairs of digits, such as 00ff.`)
}

function show(part: Part, bytes: Buffer, options: KeyOptions): string {
  return isHex(part, options) ? bytes.toString('hex') : escapeBytes(bytes)
}

function field(part: Part, bytes: Buffer, options: KeyOptions): Record<string, string> {
  return isHex(part, options) ? { [`${part}Hex`]: bytes.toString('hex') } : bytesField(part, bytes)
}

function line({ key, value }: Entry<Buffer, Buffer | undefined>, options: KeyOptions): string {
  if (options.json)
    return `${toJson({ ...field('key', key, options), ...(value && field('value', value, options)) })}\n`
  return `${show('key', key, options)}${value ? `\t${show('value', value, options)}` : ''}\n`
}

async function get(path: string, text: string, options: KeyOptions & { raw?: boolean }): Promise<void> {
  const key = parse('key', text, options)
  if (options.raw && process.stdout.isTTY)
    throw new UsageError('Raw bytes can garble a terminal. Send them to a file or a pipe.')
  const value = await reading(path, (db) => familyOf(db, options.cf).get(key))
  if (!value)
    throw new RockeryError(
      'NOT_FOUND',
      `There is no key "${text}" in the family ${options.cf ?? 'default'} of ${path}.`,
    )
  if (options.raw) return write(value)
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
    await familyOf(db, cf).put(key, value)
  })
  await report(options, { ...field('key', key, options), stored: true }, [])
}

async function remove(path: string, text: string, options: KeyOptions & ConfirmOptions): Promise<void> {
  const key = parse('key', text, options)
  const deleted = await writing(path, { create: false }, async (db) => {
    const family = familyOf(db, options.cf)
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
  const keyOf = (text?: string): Buffer | undefined => (text === undefined ? text : parse('key', text, options))
  const { limit, reverse, keysOnly } = options
  const range = {
    ...Object.fromEntries(BOUNDS.map((name) => [name, keyOf(options[name])])),
    limit,
    reverse,
    values: !keysOnly,
  }
  const prefix = keyOf(options.prefix)
  return reading(path, async (db) => {
    const family = familyOf(db, options.cf)
    let chunk = ''
    try {
      for (const entry of prefix ? family.prefixIterator(prefix, range) : family.iterator(range)) {
        chunk += line(entry, options)
        if (chunk.length < CHUNK_SIZE) continue
        await write(chunk)
        chunk = ''
      }
    } finally {
      // The rows before a damaged block are worth having.
      await write(chunk)
    }
  })
}
