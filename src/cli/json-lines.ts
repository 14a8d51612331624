// Reads JSON Lines as people save them: bytes, perhaps gzipped, become text, and text becomes numbered lines.
import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { type ErrorCode, RockeryError } from '../../index.js'

/** In characters. The largest key and value fit, in base64, and V8's longest string is longer. */
export const LONGEST_LINE = 400 * 2 ** 20

/** A line that is not blank, without the space around it. Numbers count from 1, and count blank lines too. */
export interface Line {
  number: number
  text: string
}

type Chunks = AsyncIterable<Buffer>
type Encoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE' | 'UTF-32'

/** Stands for bytes that cannot be decoded. No valid text has half a surrogate pair, so it marks their line. */
const UNDECODABLE = '\ud800'

/** How messages name a file. */
export const sourceName = (file: string): string => (file === '-' ? 'standard input' : file)

/** An error that names a line and its flaw, which is a sentence. */
export function badLine(
  file: string,
  number: number,
  flaw: string,
  code: ErrorCode = 'INVALID_ARGUMENT',
): RockeryError {
  return new RockeryError(code, `Cannot read line ${number} of ${sourceName(file)}: ${flaw}`)
}

/**
 * Gives the lines of a file, or of standard input for `-`, in UTF-8 or UTF-16 and gzipped or not. It does not parse
 * them. Every line before a bad one is given, and then it throws a `RockeryError`.
 */
export function readJsonLines(file: string): AsyncIterable<Line> {
  return linesOf({ [Symbol.asyncIterator]: () => streamOf(file)[Symbol.asyncIterator]() }, file)
}

const streamOf = (file: string): Chunks => (file === '-' ? process.stdin : createReadStream(file))

/** The same for bytes from anywhere, cut anywhere. */
export async function* linesOf(source: Chunks, file: string, longest = LONGEST_LINE): AsyncGenerator<Line> {
  let number = 1
  try {
    const [head, bytes] = await peek(await unzipped(source))
    const encoding = encodingOf(head)
    if (encoding === 'UTF-32') throw badLine(file, 1, 'it is not UTF-8 or UTF-16. Save the file as UTF-8.', 'DECODE')
    let line = ''
    let followsReturn = false
    for await (const chunk of decoded(bytes, encoding)) {
      if (chunk === '') continue
      const parts: string[] = chunk.slice(followsReturn && chunk[0] === '\n' ? 1 : 0).split(/\r\n?|\n/)
      followsReturn = chunk.endsWith('\r')
      for (let index = 0; index < parts.length; index++) {
        line += parts[index]
        if (line.length > longest) throw badLine(file, number, `it is longer than ${longest} characters.`, 'TOO_LARGE')
        if (index === parts.length - 1) break
        // This also takes off a byte-order mark, which joined files have on later lines too.
        const text = line.trim()
        if (!text.isWellFormed())
          throw badLine(file, number, `it is not valid ${encoding}. Save the file as UTF-8.`, 'DECODE')
        if (text !== '') yield { number, text }
        line = ''
        number++
      }
    }
  } catch (error) {
    throw error instanceof RockeryError ? error : unreadable(file, number, error as NodeJS.ErrnoException)
  }
}

function unreadable(file: string, number: number, cause: NodeJS.ErrnoException): RockeryError {
  if (cause.code?.startsWith('Z_'))
    return badLine(file, number, `the gzip data is damaged or cut short (${cause.message}).`, 'DECODE')
  const start = `Cannot read ${sourceName(file)}`
  if (cause.code === 'ENOENT') return new RockeryError('NOT_FOUND', `${start}: there is no such file.`, { cause })
  return new RockeryError('IO', `${start}: ${cause.code === 'EISDIR' ? 'it is a folder' : cause.message}.`, { cause })
}

/** Gives the first four bytes or more, if there are so many, and all the chunks still. */
async function peek(source: Chunks): Promise<[Buffer, Chunks]> {
  const iterator = source[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < 4) {
    const { done, value } = await iterator.next()
    if (done) break
    head = Buffer.concat([head, value])
  }
  async function* all(): Chunks {
    try {
      yield head
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return [head, all()]
}

async function unzipped(source: Chunks): Promise<Chunks> {
  const [head, bytes] = await peek(source)
  // Whoever reads the last stream of a pipeline meets its errors.
  return head[0] === 0x1f && head[1] === 0x8b ? pipeline(bytes, createGunzip(), () => {}) : bytes
}

/** JSON starts with an ASCII character, so without a byte-order mark its zero bytes tell. */
function encodingOf([a, b, c, d]: Buffer): Encoding {
  if (a === 0 && b === 0) return 'UTF-32'
  if ((a === 0xff && b === 0xfe) || b === 0) return c === 0 && d === 0 ? 'UTF-32' : 'UTF-16LE'
  return (a === 0xfe && b === 0xff) || a === 0 ? 'UTF-16BE' : 'UTF-8'
}

/** The text, with a newline added at its end. */
async function* decoded(source: Chunks, encoding: Encoding): AsyncIterable<string> {
  let rest = Buffer.alloc(0)
  for await (const chunk of source) {
    const bytes = Buffer.concat([rest, chunk])
    const whole = bytes.subarray(0, encoding === 'UTF-8' ? endOfCharacters(bytes) : bytes.length & ~1)
    rest = bytes.subarray(whole.length)
    if (encoding === 'UTF-8') yield fromUtf8(whole)
    else yield (encoding === 'UTF-16BE' ? whole.swap16() : whole).toString('utf16le')
  }
  yield rest.length > 0 ? `${UNDECODABLE}\n` : '\n'
}

/** Where a last character begins that is cut short, or else the end. */
function endOfCharacters(bytes: Buffer): number {
  const { length } = bytes
  if (bytes[length - 1] >= 0xc0) return length - 1
  if (bytes[length - 1] < 0x80) return length
  if (bytes[length - 2] >= 0xe0) return length - 2
  return bytes[length - 2] >= 0x80 && bytes[length - 3] >= 0xf0 ? length - 3 : length
}

function fromUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  return bytes.toString('latin1').replace(/[^\r\n]+/g, (raw) => {
    const line = Buffer.from(raw, 'latin1')
    return isUtf8(line) ? line.toString() : UNDECODABLE
  })
}
