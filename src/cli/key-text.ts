// Between the text of the command line and a key or a value: as UTF-8, as hex, or through a codec that the user names.
import { type Command, Option } from 'commander'
import { binary, type Codec, type Codecs, int64, ordered } from '../../index.js'
import { bytesField, escapeBytes, toJson } from './output.js'
import { UsageError } from './usage.js'

type Part = 'key' | 'value'

export interface TextOptions {
  hex?: boolean
  keyHex?: boolean
  valueHex?: boolean
  keyCodec?: keyof typeof FORMS
  valueCodec?: keyof typeof FORMS
}

interface Form {
  codec: Codec<unknown>
  expected: string
  /** Throws, or gives what the codec refuses, unless the text is as expected. */
  parse(text: string): unknown
  show(value: unknown): string
}

const isInfinite = (value: unknown): boolean => value === Infinity || value === -Infinity

/** JSON has no word for infinity, but reads 1e999 as that. */
function showOrdered(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(showOrdered).join()}]`
  return isInfinite(key) ? String(key).replace('Infinity', '1e999') : toJson(key)
}

const FORMS: Record<'int64' | 'ordered', Form> = {
  int64: {
    codec: int64,
    expected: 'a whole number that fits 64 bits',
    parse: (text) => (/^-?\d+$/.test(text) ? BigInt(text) : undefined),
    show: String,
  },
  ordered: {
    codec: ordered,
    expected: `JSON, such as 7, '"ada"' or '["ada",7]'`,
    parse: JSON.parse,
    show: showOrdered,
  },
}

export function withTextOptions(command: Command): Command {
  const codecOption = (part: Part): Option =>
    new Option(`--${part}-codec <name>`, `the codec of the ${part}s, given and printed`)
      .choices(Object.keys(FORMS))
      .conflicts(['hex', `${part}Hex`])
  return command
    .option('--hex', 'keys and values are hex, given and printed')
    .option('--key-hex', 'only keys are')
    .option('--value-hex', 'only values are')
    .addOption(codecOption('key'))
    .addOption(codecOption('value'))
}

const isHex = (part: Part, options: TextOptions): boolean => Boolean(options.hex || options[`${part}Hex`])

function formOf(part: Part, options: TextOptions): Form | undefined {
  const name = options[`${part}Codec`]
  return name && FORMS[name]
}

/** The codecs that take what `parse` gives, and give what `show` and `field` take. */
export function codecsOf(options: TextOptions): Codecs<unknown, unknown> {
  return { keys: formOf('key', options)?.codec ?? binary, values: formOf('value', options)?.codec ?? binary }
}

export function parse(part: Part, text: string, options: TextOptions): unknown {
  const form = formOf(part, options)
  if (form) {
    try {
      const value = form.parse(text)
      form.codec.encode(value)
      return value
    } catch {
      throw new UsageError(`The ${part} "${text}" is not for ${options[`${part}Codec`]}. Expected ${form.expected}.`)
    }
  }
  if (!isHex(part, options)) return Buffer.from(text)
  const digits = text.replace(/^0x/i, '')
  if (digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) return Buffer.from(digits, 'hex')
  throw new UsageError(`The ${part} "${text}" is not hex. Expected pairs of digits, such as 00ff.`)
}

export function show(part: Part, value: unknown, options: TextOptions): string {
  if (!Buffer.isBuffer(value)) return formOf(part, options)!.show(value)
  return isHex(part, options) ? value.toString('hex') : escapeBytes(value)
}

/** Its member of a JSON result. */
export function field(part: Part, value: unknown, options: TextOptions): Record<string, unknown> {
  const asHex = (bytes: Uint8Array | string) => ({ [`${part}Hex`]: Buffer.from(bytes).toString('hex') })
  if (Buffer.isBuffer(value)) return isHex(part, options) ? asHex(value) : bytesField(part, value)
  return [value].flat().some(isInfinite) ? asHex(formOf(part, options)!.codec.encode(value)) : { [part]: value }
}
