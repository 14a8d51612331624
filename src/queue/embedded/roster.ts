import type { WorkerInfo } from '../reports.js'
import type { Delivery, WorkerSpec } from '../task-store.js'
import type { Lease } from './lease.js'

export const NO_SLOT = -1

/** A worker, as its queue sees it. */
export interface Member extends WorkerSpec {
  readonly deliver: (delivery: Delivery) => void
  /** Each takes one of its `prefetch` slots. A Set with this turnover would carry dead leases into the old heap. */
  readonly leases: Lease[]
  /** Set once it takes no more tasks, and called when it holds none. */
  drained: (() => void) | undefined
}

/** The workers of a queue, and whose turn it is. */
export class Roster {
  readonly #members: Member[] = []
  #turn = 0

  get isEmpty(): boolean {
    return this.#members.length === 0
  }

  get isBusy(): boolean {
    return this.#members.some((member) => member.leases.length > 0)
  }

  add(member: Member): void {
    this.#members.push(member)
  }

  remove(member: Member): void {
    const index = this.#members.indexOf(member)
    this.#members.splice(index, 1)
    if (index < this.#turn) this.#turn--
  }

  leases(): Lease[] {
    return this.#members.flatMap((member) => member.leases)
  }

  describe(): WorkerInfo[] {
    return this.#members.map(({ id, prefetch, leases, host, pid, startedAt }) => {
      return { id, prefetch, active: leases.length, host, pid, startedAt }
    })
  }

  /** How many more tasks the workers can take. */
  get room(): number {
    return this.#members.reduce((room, member) => room + roomOf(member), 0)
  }

  /** The next worker with room, which there must be. It is the one called `avoided` only if no other has any. */
  next(avoided: string | undefined): Member {
    const members = this.#members
    let chosen = 0
    for (let step = 0; step < members.length; step++) {
      const index = (this.#turn + step) % members.length
      if (roomOf(members[index]) === 0) continue
      chosen = index
      if (members[index].id !== avoided) break
    }
    this.#turn = chosen + 1
    return members[chosen]
  }
}

export function occupySlot(lease: Lease): void {
  lease.slot = lease.member.leases.push(lease) - 1
}

/** Gives whether it had one. */
export function freeSlot(lease: Lease): boolean {
  const { slot, member } = lease
  if (slot === NO_SLOT) return false
  const last = member.leases[member.leases.length - 1]
  member.leases[slot] = last
  member.leases.pop()
  last.slot = slot
  lease.slot = NO_SLOT
  return true
}

const roomOf = (member: Member): number => (member.drained ? 0 : member.prefetch - member.leases.length)
