import type { Messaging } from '../messaging.js'

/** What a dashboard shows. Each request makes one call, and the messaging may differ from one call to the next. */
export interface Source {
  /** The heading of the page, such as the database's folder. */
  readonly name: string
  /** `'stopped'` means that no process is running the queues. */
  read<T>(use: (messaging: Messaging, state: 'live' | 'stopped') => Promise<T>): Promise<T>
  write<T>(use: (messaging: Messaging) => Promise<T>): Promise<T>
}

/** A messaging that is always the same, and running. */
export function sourceOf(name: string, messaging: Messaging): Source {
  return { name, read: (use) => use(messaging, 'live'), write: (use) => use(messaging) }
}
