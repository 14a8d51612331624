import { Messaging } from '../messaging.js'
import type { Queue } from '../queue/queue.js'
import { show } from '../store/arguments.js'
import type { Codec } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'

/** `messaging.queue` would create the queue that a stale link names. */
export async function existingQueue(messaging: Messaging, name: string, codec?: Codec<unknown>): Promise<Queue> {
  if ((await messaging.queues()).includes(name)) return Messaging.listedQueue(messaging, name, codec)
  throw new RockeryError('NOT_FOUND', `There is no queue ${show(name)}.`)
}
