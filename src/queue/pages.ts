// What the deployments share in listing tasks page by page.

/** A page ends early once it holds this much, so that it fits a message. */
export const PAGE_BYTES = 16 << 20
const REMEMBERED_PAGES = 1000

/** Where recent pages ended, since whoever pages through tasks often retries or cancels them on the way. */
export class PageEnds<Place> {
  readonly #places = new Map<string, Place>()

  get(lastTask: string): Place | undefined {
    return this.#places.get(lastTask)
  }

  set(lastTask: string, place: Place): void {
    this.#places.set(lastTask, place)
    if (this.#places.size > REMEMBERED_PAGES) this.#places.delete(this.#places.keys().next().value!)
  }
}
