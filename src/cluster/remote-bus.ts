import type { Bus, Message, Receiver } from '../exchange/bus.js'
import type { LinkState } from '../queue/monitor.js'
import { MAX_PAYLOAD_SIZE } from '../queue/payloads.js'
import type { Link } from './link.js'

/** The owner's hub, from another thread or process. */
export class RemoteBus implements Bus {
  readonly maxBody = MAX_PAYLOAD_SIZE
  readonly #link: Link

  constructor(link: Link) {
    this.#link = link
  }

  get state(): LinkState {
    return this.#link.state
  }

  publish(message: Message): void {
    this.#link.send(['publish', message])
  }

  subscribe(receiver: Receiver): () => void {
    const id = this.#link.register({
      name: 'subscribe',
      fields: [receiver.pattern, receiver.group, receiver.dropped !== undefined],
      receive: ([name, , value]) =>
        name === 'dropped' ? receiver.dropped?.(value as number) : receiver.receive(value as Message),
    })
    const forget = (): void => this.#link.unregister(id)
    return () => {
      if (this.state === 'down') return forget()
      // What the owner has sent already still arrives, so that a closing server can hand those calls back.
      this.#link.send(['stop', id])
      this.#link.call('flush', [], 'never').then(forget, forget)
    }
  }

  flush(): Promise<void> {
    return this.#link.call('flush', [], 'always')
  }

  watch(listener: (state: LinkState) => void): () => void {
    this.#link.watchers.add(listener)
    return () => void this.#link.watchers.delete(listener)
  }
}
