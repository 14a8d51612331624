// Where the user is. It lives in the URL's fragment, so links, reloads and the back button work at any path.

export interface Route {
  view: 'queues' | 'queue' | 'store'
  queue?: string
  state?: string
  /** The id at the end of each page before this one, joined by commas. */
  pages?: string
  /** The id of the task that is open. */
  task?: string
}

export function currentRoute(): Route {
  const { view, queue, state, pages, task } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)))
  if (view === 'queue' && queue) return { view, queue, state, pages, task }
  return { view: view === 'store' ? view : 'queues' }
}

export const pageEnds = ({ pages }: Route): string[] => pages?.split(',') ?? []

export function queryOf(fields: object): string {
  return String(new URLSearchParams(Object.entries(fields).filter(([, value]) => value)))
}

export const linkTo = (route: Route): string => `#${queryOf(route)}`

/** Goes there without a new entry in the history. */
export const replaceRoute = (route: Route): void => location.replace(linkTo(route))
