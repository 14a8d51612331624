// A database that is watched for long, while its application comes and goes.
//
// With an owner, everything goes through that. Without one it is read as a follower, which takes no lock and changes
// nothing, so the application can start at any time. Only an action opens it for writing, and only for that action.
import { readFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { type Database, type Messaging, openMessaging, RockeryError } from '../../index.js'
import type { Source } from '../dashboard/source.js'
import { viewMessaging } from '../messaging.js'
import { hasCode } from '../store/errors.js'
import { Turns } from '../queue/turns.js'
import { following } from './databases.js'
import { existingQueues } from './owner.js'

export class WatchedDatabase implements Source {
  readonly name: string
  #owner: Messaging | undefined
  #follower: { db: Database; view: Messaging; identity: string } | undefined
  /** Changes of the way in take turns with all use of the follower and with this process's own time as the owner. */
  readonly #turns = new Turns()

  private constructor(path: string) {
    this.name = resolve(path)
  }

  /** Fails if there is no database to watch. */
  static async open(path: string): Promise<WatchedDatabase> {
    const watched = new WatchedDatabase(path)
    await watched.read((messaging) => messaging.queues())
    return watched
  }

  async read<T>(use: (messaging: Messaging, state: 'live' | 'stopped') => Promise<T>): Promise<T> {
    const owner = await this.#turns.take(() => this.#connect())
    try {
      if (owner) return await use(owner, 'live')
    } catch (error) {
      // If the owner has gone meanwhile, the database can still be read.
      if (this.#owner === owner) throw error
    }
    return this.#turns.take(async () => use(await this.#follow(), 'stopped'))
  }

  async write<T>(use: (messaging: Messaging) => Promise<T>): Promise<T> {
    const owner = await this.#turns.take(() => this.#connect())
    if (owner) return use(owner)
    const done = await this.#turns.take(() => existingQueues(this.name, async (messaging) => [await use(messaging)]))
    if (!done) throw new RockeryError('NOT_FOUND', `${this.name} has no queues.`)
    return done[0]
  }

  close(): Promise<void> {
    return this.#turns.take(async () => void (await Promise.all([this.#owner?.close(), this.#unfollow()])))
  }

  async #connect(): Promise<Messaging | undefined> {
    if (this.#owner) return this.#owner
    const owner = await openMessaging({ connect: this.name }).catch((error: unknown) => {
      if (!hasCode(error, 'UNAVAILABLE')) throw error
    })
    if (!owner) return undefined
    this.#owner = owner
    // Unlike a queue, a topic is not stored by being named.
    owner.topic('owner').monitor((state) => {
      if (state === 'up' || this.#owner !== owner) return
      this.#owner = undefined
      return owner.close()
    })
    await this.#unfollow()
    return owner
  }

  async #follow(): Promise<Messaging> {
    // It starts afresh when another database has taken the folder, and after a failure.
    const identity = await readFile(join(this.name, 'IDENTITY'), 'utf8').catch(() => '')
    if (identity !== this.#follower?.identity) await this.#unfollow()
    await this.#follower?.db.catchUp().catch(() => this.#unfollow())
    if (!this.#follower) {
      const db = await following(this.name)
      this.#follower = { db, view: viewMessaging(db), identity }
    }
    return this.#follower.view
  }

  async #unfollow(): Promise<void> {
    const db = this.#follower?.db
    this.#follower = undefined
    await db?.close()
  }
}
