import type { Msg } from '@nats-io/transport-node'
import { type Bus, type Message, NOBODY, type Receiver } from '../exchange/bus.js'
import type { LinkState } from '../queue/monitor.js'
import { carrierIn, carry } from './carrier.js'
import { asBuffer, type Client, toHeaders } from './client.js'

const HEADER = 'Rockery-'
/** Marks a plain client's reply subject, which lies outside the namespace. */
const FOREIGN = 'foreign.'
const NO_RESPONDERS = 503
/** A durable subscription stores a message's key beside its body, and the two must fit in a task. */
const KEY_ROOM = 2 << 10

/** Core NATS. Subjects get the namespace in front, and headers `Rockery-`. */
export class NatsBus implements Bus {
  readonly maxBody: number
  readonly #client: Client
  readonly #prefix: string

  constructor(client: Client) {
    this.maxBody = Math.max(client.maxBody - KEY_ROOM, client.maxBody >> 1)
    this.#client = client
    this.#prefix = `${client.namespace}.`
  }

  get state(): LinkState {
    return this.#client.state
  }

  publish({ subject, reply, headers, body, carrier }: Message): void {
    const named = headers && Object.fromEntries(Object.entries(headers).map(([name, value]) => [HEADER + name, value]))
    this.#client.send(this.#outward(subject), body, {
      reply: reply && this.#outward(reply),
      headers: carrier
        ? carry(toHeaders(named ?? {}), carrier, this.#client.maxPayload - body.length)
        : named && toHeaders(named),
    })
  }

  subscribe(receiver: Receiver): () => void {
    const subscription = this.#client.nats.subscribe(this.#prefix + receiver.pattern, {
      queue: receiver.group,
      callback: (error, message) => void (error ?? receiver.receive(this.#inward(message))),
    })
    return () => {
      if (this.state === 'down') subscription.unsubscribe()
      else subscription.drain().catch(() => subscription.unsubscribe())
    }
  }

  flush(): Promise<void> {
    return this.#client.nats.flush()
  }

  watch(listener: (state: LinkState) => void): () => void {
    return this.#client.watch(listener)
  }

  #outward(subject: string): string {
    return subject.startsWith(FOREIGN) ? subject.slice(FOREIGN.length) : this.#prefix + subject
  }

  #inward({ subject, reply, headers: theirs, data }: Msg): Message {
    let headers: Record<string, string> | undefined = theirs?.code === NO_RESPONDERS ? { kind: NOBODY } : undefined
    for (const [name, [value]] of theirs ?? []) {
      if (name.startsWith(HEADER)) (headers ??= {})[name.slice(HEADER.length)] = value
    }
    return {
      subject: subject.slice(this.#prefix.length),
      reply: !reply ? undefined : reply.startsWith(this.#prefix) ? reply.slice(this.#prefix.length) : FOREIGN + reply,
      headers,
      body: asBuffer(data),
      carrier: theirs && carrierIn(theirs),
    }
  }
}
