// abstract-level is an optional peer. It is required, not imported, so that its absence can be explained.
import { createRequire } from 'node:module'
import type * as Level from 'abstract-level'
import { RockeryError } from '../store/errors.js'

const require = createRequire(import.meta.url)

try {
  require.resolve('abstract-level')
} catch (cause) {
  const message = "Cannot load 'rockery/level' without abstract-level. Add it with: npm install abstract-level@3"
  throw new RockeryError('UNSUPPORTED', message, { cause })
}

const peer = require('abstract-level')

export const AbstractLevel: typeof Level.AbstractLevel = peer.AbstractLevel
export const AbstractIterator: typeof Level.AbstractIterator = peer.AbstractIterator
/** Its own declaration lacks the constructor. */
export const AbstractSnapshot: new (options: object) => Level.AbstractSnapshot = peer.AbstractSnapshot
