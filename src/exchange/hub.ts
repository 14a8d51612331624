import { EMPTY } from '../store/bytes.js'
import { matches } from '../queue/patterns.js'
import { MAX_PAYLOAD_SIZE } from '../queue/payloads.js'
import { type Bus, type Message, NOBODY, type Receiver } from './bus.js'

interface Route {
  readonly receiver: Receiver
  readonly words: readonly string[]
  /** When it last had a message, so that the members of a group take turns. */
  served: number
}

const branchOf = (words: readonly string[]): string => `${words[0]}.${words[1]}`

/** The bus of one thread. The owner of a database lets other processes use it too. */
export class Hub implements Bus {
  readonly state = 'up'
  readonly maxBody = MAX_PAYLOAD_SIZE
  /** By the first two words. A list is replaced, never changed, so it can be walked while it is subscribed to. */
  readonly #routes = new Map<string, readonly Route[]>()
  #deliveries: [Route, Message][] = []
  #served = 0

  publish(message: Message): void {
    const words = message.subject.split('.')
    let groups: Map<string, Route> | undefined
    let isHeard = false
    for (const route of this.#routes.get(branchOf(words)) ?? []) {
      if (!matches(route.words, words)) continue
      isHeard = true
      const { group } = route.receiver
      if (group === undefined) this.#deliver(route, message)
      else if (route.served < ((groups ??= new Map()).get(group)?.served ?? Infinity)) groups.set(group, route)
    }
    for (const route of groups?.values() ?? []) this.#deliver(route, message)
    if (!isHeard && message.reply) this.publish({ subject: message.reply, headers: { kind: NOBODY }, body: EMPTY })
  }

  subscribe(receiver: Receiver): () => void {
    const route: Route = { receiver, words: receiver.pattern.split('.'), served: 0 }
    const branch = branchOf(route.words)
    this.#routes.set(branch, [...(this.#routes.get(branch) ?? []), route])
    return () => {
      const rest = this.#routes.get(branch)?.filter((other) => other !== route) ?? []
      if (rest.length > 0) this.#routes.set(branch, rest)
      else this.#routes.delete(branch)
    }
  }

  flush(): undefined {}

  watch(): () => void {
    return () => {}
  }

  #deliver(route: Route, message: Message): void {
    route.served = ++this.#served
    // A receiver that may drop keeps its own bounded backlog. Any other may answer, which must not re-enter the sender.
    if (route.receiver.dropped) route.receiver.receive(message)
    else if (this.#deliveries.push([route, message]) === 1) void Promise.resolve().then(this.#deliverAll)
  }

  readonly #deliverAll = (): void => {
    const deliveries = this.#deliveries
    this.#deliveries = []
    for (const [route, message] of deliveries) route.receiver.receive(message)
  }
}
