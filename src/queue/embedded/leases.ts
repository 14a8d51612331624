import type { Lease } from './lease.js'

/** The leases of a queue, from their claim until their settlement is stored. */
export class Leases {
  /** In no order. A Set with this turnover would carry dead leases into the old heap. */
  readonly all: Lease[] = []
  /** Built when somebody asks, since only edits and inspections do. */
  #bySerial: Map<number, Lease> | undefined

  add(lease: Lease): void {
    lease.index = this.all.push(lease) - 1
    this.#bySerial?.set(lease.task.serial, lease)
  }

  remove(lease: Lease): void {
    const last = this.all[this.all.length - 1]
    this.all[(last.index = lease.index)] = last
    this.all.pop()
    if (this.all.length === 0) this.#bySerial = undefined
    else if (this.#bySerial?.get(lease.task.serial) === lease) this.#bySerial.delete(lease.task.serial)
  }

  of(serial: number): Lease | undefined {
    return (this.#bySerial ??= new Map(this.all.map((lease) => [lease.task.serial, lease]))).get(serial)
  }
}
