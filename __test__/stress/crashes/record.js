// What has resolved, kept outside the database: a file of JSON lines, each appended with one system call.
import { openSync, readFileSync, writeSync } from 'node:fs'

export function recorder(file) {
  const fd = openSync(file, 'a')
  // The line break comes first, so that a line that a kill cuts short spoils no other.
  return (what, details) => void writeSync(fd, `\n${JSON.stringify({ what, ...details })};`)
}

export function readRecord(file) {
  const lines = readFileSync(file, { encoding: 'utf8', flag: 'a+' }).split('\n')
  return lines.filter((line) => line.endsWith(';')).map((line) => JSON.parse(line.slice(0, -1)))
}
