// A real disk that fills: a small tmpfs, which a child mounts in namespaces of its own. It needs Linux, but not root.
import { temporaryFolder } from './folders.js'
import { programArguments, startProcess } from './processes.js'

/** Runs `program(rockery, folder, ...args)` in a child, for which `folder` is a file system of `megabytes`. */
export function startOnSmallDisk(t, megabytes, program, ...args) {
  const folder = temporaryFolder(t)
  const script = `mount -t tmpfs -o size=${megabytes}m small "$0" && exec "$@"`
  const node = [process.execPath, ...programArguments(program, folder, ...args)]
  return startProcess(t, 'unshare', ['--user', '--map-root-user', '--mount', 'sh', '-c', script, folder, ...node])
}
