// Between the text of the command line and the bytes of a task. A queue does not store its codec, so the user names it.
import { isUtf8 } from 'node:buffer'
import { randomUUID } from 'node:crypto'
import { Option } from 'commander'
import { type Codec, msgpack, RockeryError } from '../../index.js'
import { MAX_PAYLOAD_SIZE } from '../queue/payloads.js'

export type CodecName = 'msgpack' | 'json' | 'utf8'

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

export const codecOption = (): Option =>
  new Option('--codec <name>', "the codec of the queue's workers")
    .choices(['msgpack', 'json', 'utf8'])
    .default('msgpack')

/** `text` is JSON, unless the codec is `utf8`. `subject` names it in an error. */
export function encodeData(text: string, codec: CodecName, subject: string): Buffer {
  let bytes
  try {
    if (codec === 'json') JSON.parse(text)
    bytes = Buffer.from(codec === 'msgpack' ? msgpack().encode(parseExactly(text)) : text)
  } catch (cause) {
    const problem = cause instanceof SyntaxError ? 'is not JSON' : 'cannot be stored'
    throw new RockeryError('INVALID_ARGUMENT', `${subject} ${problem}: ${(cause as Error).message}.`, { cause })
  }
  if (bytes.length <= MAX_PAYLOAD_SIZE) return bytes
  throw new RockeryError(
    'TOO_LARGE',
    `${subject} has ${bytes.length} bytes, and a task's limit is ${MAX_PAYLOAD_SIZE}.`,
  )
}

/** An integer that a number would round becomes a bigint. */
function parseExactly(text: string): unknown {
  const rounded: unknown = JSON.parse(text)
  if (!/\d{16}/.test(text)) return rounded
  const mark = randomUUID()
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token,
  )
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  )
}

/** Data that the codec cannot read is given as text, or failing that as bytes. */
export function decodeData(bytes: Buffer, codec: CodecName): unknown {
  try {
    if (codec === 'msgpack') return msgpack().decode(bytes)
    if (codec === 'json' && isUtf8(bytes)) return parseExactly(bytes.toString())
  } catch {
    // The workers use another codec.
  }
  return isUtf8(bytes) ? bytes.toString() : bytes
}

/** For where nobody names it: reads MessagePack, or else JSON, or else text, or else bytes. */
export const guessing: Codec<unknown> = {
  encode: (value) => msgpack().encode(value),
  decode(bytes) {
    try {
      return msgpack().decode(bytes)
    } catch {
      return decodeData(Buffer.from(bytes), 'json')
    }
  },
}
