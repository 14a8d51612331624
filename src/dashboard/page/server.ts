// The page's requests.
import type { Action, ErrorBody, Heading, Outcome, View } from '../protocol.js'
import { pageEnds, queryOf, type Route } from './route.js'

const READ_TIMEOUT = 10_000

export type Answer<T> = { body: T; error?: undefined } | { body?: undefined; error: ErrorBody }

export function readView(route: Route): Promise<Answer<View & Heading>> {
  const fields = { ...route, pages: undefined, after: pageEnds(route).at(-1) }
  return request(fields, { signal: AbortSignal.timeout(READ_TIMEOUT) })
}

/** Has no time limit, since a purge of millions of tasks takes a while. */
export const sendAction = (action: Action): Promise<Answer<Outcome>> => request(action, { method: 'POST' })

async function request<T>(fields: object, options: RequestInit): Promise<Answer<T>> {
  const failure = (code: string, message: string) => ({ error: { code, message } })
  // Not relative: fetch refuses a URL that has a user and a password, which the page's own may have.
  const url = `${location.origin}${location.pathname}?${queryOf(fields)}`
  const response = await fetch(url, { ...options, redirect: 'manual' }).catch(() => undefined)
  if (!response) return failure('UNAVAILABLE', 'The server does not answer.')
  const body = await response.json().catch(() => undefined)
  if (response.ok && body) return { body }
  if (typeof body?.code === 'string' && typeof body.message === 'string') return { error: body }
  // Something in front of the dashboard has answered: a proxy, or the application's sign-in.
  if (response.status >= 500) return failure('UNAVAILABLE', `The server answers with status ${response.status}.`)
  return failure('FORBIDDEN', 'The request did not reach the dashboard. Reload the page, and sign in if it asks.')
}
