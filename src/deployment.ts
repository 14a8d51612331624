import type { Bus } from './exchange/bus.js'
import type { TaskStore } from './queue/task-store.js'

/** Where a messaging's exchanges live. */
export interface Deployment {
  readonly bus: Bus
  readonly store: TaskStore
  /** Resolves once every write has ended. Workers, servers and subscribers have been closed by then. */
  close(): Promise<void>
}
