import type { Bus } from './exchange/bus.js'
import type { TaskStore } from './queue/task-store.js'
import type { BackupInfo } from './store/backups.js'
import type { Stats } from './store/stats.js'

/** Where a messaging's exchanges live. */
export interface Deployment {
  readonly bus: Bus
  readonly store: TaskStore
  /** Backs up the database that holds the queues. `dir` is absolute: the owner has a working folder of its own. */
  createBackup(dir: string): Promise<BackupInfo>
  /** Of that database, if there is one. */
  stats(): Promise<Stats | undefined>
  /**
   * Resolves once every write has ended. Workers, servers and subscribers have been closed by then. The user's
   * `timeout` shortens the wait for an owner that does not answer.
   */
  close(timeout?: number): Promise<void>
}
