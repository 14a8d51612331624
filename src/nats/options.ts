// The option `nats`. This file is loaded with the package, so it imports nothing of the NATS client.
import { anInteger, anything, checkedOptions, rule, type Rules } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'

/** How to reach NATS. All but `namespace` and `replicas` go to the NATS client as they are. */
export interface NatsOptions {
  /** Default `127.0.0.1:4222`. A URL may hold a user and a password. */
  servers?: string | string[]
  /** The first word of every subject and stream, so that applications can share a cluster. Default `rockery`. */
  namespace?: string
  /** How many servers keep each new queue. Default: 3 on a cluster, and 1 on a single server. */
  replicas?: number
  /** The connection's name in the server's monitoring. */
  name?: string
  /** With `pass`. */
  user?: string
  /** With `user`. */
  pass?: string
  /** An authentication token. */
  token?: string
  /** One or more of the client's authenticators, such as `credsAuthenticator(bytes)`. */
  authenticator?: unknown
  /** The client's TLS options: `ca`, `cert`, `key`, their `File` forms, and `handshakeFirst`. */
  tls?: object | null
  /** Milliseconds to wait for a connection. Default 5,000. */
  timeout?: number
  /** Milliseconds between pings. Two without an answer end the connection. Default 2,000. */
  pingInterval?: number
  /** Milliseconds between tries to reconnect. Default 250. */
  reconnectTimeWait?: number
  /** Whether to use only the servers given, and not those that the cluster names. */
  ignoreClusterUpdates?: boolean
  /** The start of the client's own reply subjects, where permissions limit them. */
  inboxPrefix?: string
}

const rules: Rules<NatsOptions> = {
  namespace: rule(
    '1 to 64 letters, digits, - or _',
    (value) => typeof value === 'string' && /^[\w-]{1,64}$/.test(value),
  ),
  replicas: anInteger(1, 5),
  timeout: anInteger(1),
  pingInterval: anInteger(1),
  reconnectTimeWait: anInteger(0),
  // The error of a rule would show the value, and these may be secrets.
  ...{ servers: anything, user: anything, pass: anything, token: anything, authenticator: anything, tls: anything },
  ...{ name: anything, ignoreClusterUpdates: anything, inboxPrefix: anything },
}

export function checkedNatsOptions(options: NatsOptions): NatsOptions {
  if (typeof options !== 'object' || options === null) throw wrongType('nats', 'an object, such as { servers }')
  const given = checkedOptions('nats', options, rules)
  for (const name of ['user', 'pass', 'token', 'name', 'inboxPrefix'] as const) {
    if (name in given && typeof given[name] !== 'string') throw wrongType(name, 'a string')
  }
  if ('tls' in given && typeof given.tls !== 'object') throw wrongType('tls', 'an object, such as { caFile }')
  if ('authenticator' in given && [given.authenticator].flat().some((one) => typeof one !== 'function'))
    throw wrongType('authenticator', 'one or more functions')
  const servers = 'servers' in given ? [given.servers].flat() : undefined
  if (servers?.length === 0 || servers?.some((server) => typeof server !== 'string' || server === ''))
    throw wrongType('servers', 'one or more strings')
  return given
}

const wrongType = (name: string, expected: string): RockeryError =>
  new RockeryError('INVALID_ARGUMENT', `Expected the option ${name} to be ${expected}.`)
