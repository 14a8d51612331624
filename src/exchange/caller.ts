import type { Carrier } from '../queue/carrier.js'
import { show } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'
import { type Bus, type Message, NOBODY } from './bus.js'
import { Pinger, say } from './protocol.js'
import { lastWord, newInbox, serviceSubject } from './subjects.js'

/** A server, as one caller knows it. */
interface Peer {
  /** The second word of its inbox. */
  readonly id: string
  readonly prefetch: number
  /** This caller's calls that it has. */
  readonly calls: Set<Outgoing>
  isLeaving: boolean
  hasMissedPing?: boolean
}

/** A call, from the caller's side. */
export interface Outgoing {
  readonly kind: 'request' | 'stream'
  readonly body: Buffer
  readonly carrier: Carrier | undefined
  /** Takes what the server says of it. */
  receive(message: Message): void
  /** It cannot go on. The caller has forgotten it already. */
  fail(error: unknown): void
}

interface Progress {
  readonly address: string
  peer: Peer | undefined
  /** How many rounds of pings had gone out when it was sent. */
  round: number
  /** The servers that have had no room for it, since it last waited at one. */
  refusedBy: Set<Peer> | undefined
}

/** A set that gives up its oldest in constant time. A fresh iterator would first step over all that have been deleted. */
class Line<T> extends Set<T> {
  #cursor: Iterator<T> | undefined

  /** It must not be empty. */
  shift(): T {
    const first: T = (this.#cursor ??= this.values()).next().value
    this.delete(first)
    return first
  }

  override delete(item: T): boolean {
    // An iterator that rests would keep every table that the set outgrows.
    if (this.size <= 1) this.#cursor = undefined
    return super.delete(item)
  }
}

/**
 * Brings the calls of one messaging to the servers of one service. It chooses the server, in turns, so that it knows whose
 * death to watch for. It sends none more than its `prefetch`, and the rest wait here.
 */
export class Caller {
  readonly #bus: Bus
  readonly #name: string
  readonly #inbox = newInbox()
  /** The next to be asked is first. */
  readonly #peers = new Map<string, Peer>()
  readonly #calls = new Map<Outgoing, Progress>()
  readonly #byAddress = new Map<string, Outgoing>()
  /** In order. Refused calls go before those that have not been sent. */
  readonly #waiting = [new Line<Outgoing>(), new Line<Outgoing>()] as const
  readonly #awaitingServer = new Set<() => void>()
  readonly #pinger = new Pinger(() => this.#ping())
  /** Cancellations that could not be sent, as a server's id and a call's address. */
  readonly #owed: [string, string][] = []
  #round = 0
  #lastCall = 0
  #isAsking = false

  constructor(bus: Bus, name: string, closed: AbortSignal) {
    this.#bus = bus
    this.#name = name
    const ends = [
      bus.subscribe({ pattern: `${this.#inbox}.*`, receive: (message) => this.#receive(message) }),
      bus.subscribe({ pattern: `${serviceSubject(name)}.news`, receive: (message) => this.#hear(message) }),
      bus.watch((state) =>
        state === 'up' ? this.#resume() : this.#failAll(this.#unavailable('its connection is down')),
      ),
    ]
    closed.addEventListener('abort', () => {
      this.#failAll(closed.reason)
      for (const end of ends) end()
    })
    this.#ask()
  }

  start(call: Outgoing): void {
    if (this.#bus.state === 'down') return call.fail(this.#unavailable('its connection is down'))
    const address = `${this.#inbox}.${++this.#lastCall}`
    this.#calls.set(call, { address, peer: undefined, round: 0, refusedBy: undefined })
    this.#byAddress.set(address, call)
    this.#pinger.hasWork = true
    this.#waiting[1].add(call)
    this.#dispatch()
  }

  /** Says something more to the server of a call. */
  tell(call: Outgoing, headers: Record<string, string>, body?: Buffer): void {
    const { peer, address } = this.#calls.get(call) ?? {}
    if (peer && address) say(this.#bus, `inbox.${peer.id}.call`, { ...headers, call: address }, body)
  }

  /** The call has ended. */
  forget(call: Outgoing): void {
    const progress = this.#calls.get(call)
    if (!progress) return
    this.#calls.delete(call)
    this.#byAddress.delete(progress.address)
    for (const waiting of this.#waiting) waiting.delete(call)
    if (this.#calls.size === 0) this.#pinger.hasWork = false
    this.#takeBack(call, progress)
    this.#dispatch()
  }

  /** Calls `found` when a server next answers. Gives the function that stops the wait. */
  awaitServer(found: () => void): () => void {
    this.#awaitingServer.add(found)
    this.#ask()
    return () => void this.#awaitingServer.delete(found)
  }

  #dispatch(): void {
    for (const waiting of this.#waiting) {
      while (waiting.size > 0) {
        const open = [...this.#peers.values()].filter((peer) => !peer.isLeaving && peer.calls.size < peer.prefetch)
        if (open.length === 0) return this.#isAsking || this.#hasPeer ? undefined : this.#ask()
        this.#send(waiting.shift(), open)
      }
    }
  }

  /** Other callers may have filled a server, so the call tries each of `open` and waits at the last. */
  #send(call: Outgoing, open: Peer[]): void {
    const progress = this.#calls.get(call)!
    const untried = open.filter((peer) => !progress.refusedBy?.has(peer))
    const peer = untried[0] ?? open[0]
    const mayWait = untried.length <= 1
    if (mayWait) progress.refusedBy = undefined
    if (this.#peers.size > 1 && this.#peers.delete(peer.id)) this.#peers.set(peer.id, peer)
    progress.peer = peer
    progress.round = this.#round
    peer.calls.add(call)
    const { kind, body, carrier } = call
    const headers = { kind, wait: mayWait ? '1' : '0' }
    const message = { subject: `inbox.${peer.id}.call`, reply: progress.address, headers, body }
    this.#bus.publish(carrier ? { ...message, carrier } : message)
  }

  get #hasPeer(): boolean {
    return [...this.#peers.values()].some((peer) => !peer.isLeaving)
  }

  /** Asks who is there. The address is numbered, since `nobody` speaks only for the calls made before the question. */
  #ask(): void {
    this.#isAsking = true
    say(
      this.#bus,
      `${serviceSubject(this.#name)}.who`,
      { kind: 'who' },
      undefined,
      `${this.#inbox}.who:${this.#lastCall}`,
    )
  }

  /** A server that stayed connected may not have noticed the gap, and would hold the calls for ever. */
  #resume(): void {
    for (const [id, call] of this.#owed.splice(0)) say(this.#bus, `inbox.${id}.call`, { kind: 'cancel', call })
    this.#ask()
  }

  #ping(): void {
    const reply = `${this.#inbox}.ping:${++this.#round}`
    for (const { id, calls } of this.#peers.values()) {
      if (calls.size > 0) say(this.#bus, `inbox.${id}.call`, { kind: 'ping' }, undefined, `${reply}:${id}`)
    }
    // A server that died as it was asked has left the question without an answer.
    if (!this.#hasPeer) this.#ask()
  }

  #receive(message: Message): void {
    const kind = message.headers?.kind
    const call = this.#byAddress.get(message.subject)
    if (call && (kind === NOBODY || kind === 'busy'))
      return this.#reroute(call, kind === NOBODY || message.headers?.leaving === '1')
    if (call) return call.receive(message)
    const [question, number, id] = lastWord(message.subject).split(':')
    if (kind !== NOBODY) return this.#hear(message)
    if (question === 'ping') return this.#bury(id, Number(number))
    if (question !== 'who') return
    this.#isAsking = false
    for (const waiting of this.#hasPeer ? [] : this.#waiting.flatMap((set) => [...set])) {
      const isCovered = Number(lastWord(this.#calls.get(waiting)?.address ?? '')) <= Number(number)
      if (isCovered)
        this.#drop(waiting, this.#unavailable('it has no server. Start one with serve, or wait for one with ready'))
    }
    this.#dispatch()
  }

  /** News of a server. */
  #hear({ headers: { kind, id, prefetch } = {} }: Message): void {
    const known = this.#peers.get(id)
    if (kind === 'gone' && known) this.#dismiss(known)
    if (kind === 'here' && /^[\w-]+$/.test(id ?? '')) {
      if (!known) this.#peers.set(id, { id, prefetch: Number(prefetch) || 1, calls: new Set(), isLeaving: false })
      this.#isAsking = false
      for (const found of this.#awaitingServer) found()
    }
    // Servers that answer together share the calls that have waited for them.
    queueMicrotask(() => this.#dispatch())
  }

  /** The call has not begun anywhere, so it can go to another server. */
  #reroute(call: Outgoing, isGone: boolean): void {
    const progress = this.#calls.get(call)!
    const { peer } = progress
    this.#takeBack(call, progress)
    if (peer && isGone) this.#dismiss(peer)
    else if (peer) (progress.refusedBy ??= new Set()).add(peer)
    this.#waiting[0].add(call)
    this.#dispatch()
  }

  #takeBack(call: Outgoing, progress: Progress): void {
    const { peer } = progress
    progress.peer = undefined
    if (peer?.calls.delete(call) && peer.isLeaving) this.#dismiss(peer)
  }

  #dismiss(peer: Peer): void {
    peer.isLeaving = true
    if (peer.calls.size === 0) this.#peers.delete(peer.id)
  }

  /** A call that was sent after the ping has not begun, and its own `nobody` will reroute it. */
  #bury(id: string, round: number): void {
    const peer = this.#peers.get(id)
    if (!peer) return
    // One that is leaving hands back the calls that were on their way, and the bus's answer can overtake that.
    if (peer.isLeaving && !peer.hasMissedPing) return void (peer.hasMissedPing = true)
    this.#dismiss(peer)
    for (const call of [...peer.calls].filter((sent) => this.#calls.get(sent)!.round < round))
      this.#drop(call, this.#unavailable('its server went away during the call, which may have had its effect'))
  }

  #failAll(error: unknown): void {
    for (const waiting of this.#waiting) waiting.clear()
    for (const [call, { peer, address }] of this.#calls) {
      if (peer && this.#bus.state === 'down') this.#owed.push([peer.id, address])
      else this.tell(call, { kind: 'cancel' })
      this.#drop(call, error)
    }
    this.#peers.clear()
    this.#isAsking = false
  }

  #drop(call: Outgoing, error: unknown): void {
    this.forget(call)
    call.fail(error)
  }

  #unavailable(why: string): RockeryError {
    return new RockeryError('UNAVAILABLE', `Cannot call the service ${show(this.#name)}: ${why}.`)
  }
}
