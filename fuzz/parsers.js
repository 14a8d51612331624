// One entry to every parser written in TypeScript, for the fuzzer and for the property test.
import assert from 'node:assert/strict'
import { parseLine } from '../dist/src/cli/export-format.js'
import { linesOf } from '../dist/src/cli/json-lines.js'
import { FrameReader } from '../dist/src/cluster/wire.js'
import { Keys } from '../dist/src/queue/embedded/keys.js'
import { readOperations } from '../dist/src/store/batch.js'
import { decode } from '../dist/src/store/codecs.js'
import { RockeryError } from '../dist/src/store/errors.js'
import { msgpack } from '../dist/src/store/msgpack.js'
import { ordered } from '../dist/src/store/ordered.js'

const keys = new Keys('queue')

/** @type {((bytes: Buffer) => unknown)[]} */
const parsers = [
  (bytes) => assert.ok([...readOperations(bytes)].length <= bytes.length),
  (bytes) => assert.ok(keys.decode(keys.ready(0, 1), bytes).payload.length <= bytes.length),
  (bytes) => decode(msgpack(), bytes, 0, bytes.length),
  (bytes) => decode(ordered, bytes, 0, bytes.length),
  (bytes) => {
    let frames = 0
    try {
      // Few inputs would guess a length and the version, so those are given.
      const header = Buffer.of(0, 0, 0, Math.min(bytes.length, 255), 1)
      new FrameReader().push(Buffer.concat([header, bytes]), () => void frames++)
    } catch {
      // Whatever is thrown ends that connection alone.
    }
    assert.ok(frames <= bytes.length)
  },
  (bytes) => parseLine(bytes.toString()),
  async (bytes) => {
    async function* chunks() {
      yield bytes
    }
    for await (const { text } of linesOf(chunks(), 'file')) assert.ok(text.isWellFormed())
  },
]

/**
 * Gives `input` to the parser that its first byte chooses. Fails unless that takes it or refuses it with a code.
 * @param {Buffer} input
 * @returns {Promise<void>}
 */
export async function fuzz(input) {
  try {
    await parsers[(input[0] ?? 0) % parsers.length](input.subarray(1))
  } catch (error) {
    if (!(error instanceof RockeryError)) throw error
  }
}
