import { RockeryError } from '../store/errors.js'
import type { Source } from './source.js'

export interface ServeOptions {
  source: Source
  /** 0 takes any free one. */
  port: number
  readOnly: boolean
}

export interface Served {
  /** Holds the token. */
  url: string
  close(): Promise<void>
}

export async function serveDashboard(_options: ServeOptions): Promise<Served> {
  throw new RockeryError('UNSUPPORTED', 'The dashboard has no page yet.')
}
