// Files and folders that must not outlive the command.
import { rmSync } from 'node:fs'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/** Removes `path` when `work` ends, or when a signal ends the process first. */
export async function withDraft<T>(path: string, work: () => Promise<T>): Promise<T> {
  const remove = (): void => {
    for (const signal of SIGNALS) process.off(signal, interrupt)
    rmSync(path, { recursive: true, force: true })
  }
  const interrupt = (signal: NodeJS.Signals): void => {
    try {
      remove()
    } finally {
      process.kill(process.pid, signal)
    }
  }
  for (const signal of SIGNALS) process.on(signal, interrupt)
  try {
    return await work()
  } finally {
    remove()
  }
}
