// What the store should do, said as simply as possible. Keys are strings of one character for each byte.

/** The keys that a cursor over `range` visits, in its order. */
export function select(keys, { gt, gte, lt, lte, from, reverse, limit, prefix = '' }) {
  const [least, greatest] = reverse ? [undefined, from] : [from, undefined]
  // A comparison with a missing bound is false.
  const isOutside = (key) => key <= gt || key < gte || key >= lt || key > lte || key < least || key > greatest
  const sorted = [...keys].filter((key) => key.startsWith(prefix) && !isOutside(key)).toSorted()
  return (reverse ? sorted.toReversed() : sorted).slice(0, limit)
}

/** Applies an operation to a Map. A merge appends. */
export function apply(map, { type, key, value, from, to }) {
  if (type === 'put') map.set(key, value)
  else if (type === 'merge') map.set(key, (map.get(key) ?? '') + value)
  else if (type === 'delete') map.delete(key)
  else for (const doomed of select(map.keys(), { gte: from, lt: to })) map.delete(doomed)
}

export class ModelCursor {
  #map
  #range
  #keys
  #remaining

  constructor(map, { limit = Infinity, ...range }) {
    this.#map = new Map(map)
    this.#range = range
    this.#remaining = limit
    this.seek(range.from)
  }

  seek(from) {
    this.#keys = select(this.#map.keys(), { ...this.#range, from })
  }

  valid() {
    return this.#remaining > 0 && this.#keys.length > 0
  }

  nextMany(count) {
    const keys = this.#keys.splice(0, Math.min(count, this.#remaining))
    this.#remaining -= keys.length
    return keys.map((key) => ({ key, value: this.#range.values === false ? undefined : this.#map.get(key) }))
  }

  next() {
    return this.nextMany(1)[0]
  }

  nextSync() {
    return this.next()
  }
}
