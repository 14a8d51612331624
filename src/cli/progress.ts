// A progress bar on standard error, if that is a terminal.
import { escapeText } from './output.js'

const BAR_WIDTH = 24
const REDRAW_INTERVAL = 100
const ERASE_LINE = '\r\x1b[K'

/** Takes the part that is done, from 0 to 1, or `undefined` if that is unknown, and a few words such as `12,000 keys`. */
export type Progress = (done: number | undefined, detail?: string) => void

/** Shows a bar while `work` runs, and erases it however that ends. Calling `progress` costs next to nothing. */
export async function withProgress<T>(label: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  const { stderr } = process
  if (!stderr.isTTY || process.env.TERM === 'dumb') return work(() => {})
  const start = performance.now()
  let done: number | undefined
  let detail = ''
  let frame = 0
  const draw = (): void => {
    const percent = done === undefined ? '' : `${Math.floor(done * 100)}%`
    const seconds = `${Math.floor((performance.now() - start) / 1000)}s`
    const line = [label, `[${bar(done, frame++)}]`, percent, seconds, detail].filter(Boolean).join(' ')
    // A line that wraps cannot be erased.
    stderr.write(ERASE_LINE + escapeText(line).slice(0, (stderr.columns || 80) - 1))
  }
  draw()
  const timer = setInterval(draw, REDRAW_INTERVAL).unref()
  try {
    return await work((part, words = '') => {
      done = part === undefined ? part : Math.min(Math.max(part, 0), 1)
      detail = words
    })
  } finally {
    clearInterval(timer)
    stderr.write(ERASE_LINE)
  }
}

function bar(done: number | undefined, frame: number): string {
  const drawn = done === undefined ? `${' '.repeat(frame % (BAR_WIDTH - 2))}<=>` : '#'.repeat(done * BAR_WIDTH || 0)
  return drawn.padEnd(BAR_WIDTH)
}
