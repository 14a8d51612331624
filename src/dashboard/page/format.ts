// Figures as people read them.

export const NONE = '–'

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })
const tenths = new Intl.NumberFormat('en', { maximumFractionDigits: 1 })
const dateTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long' })

const SPANS = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const

export const formatCount = (count: number): string => whole.format(count)
export const formatRate = (rate: number): string => (rate < 100 ? tenths : short).format(rate)
export const formatPercent = (part: number): string => `${tenths.format(part * 100)}%`
export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`

/** A task may be due later than any `Date`. */
export const formatTime = (time: number): string => (Number.isNaN(+new Date(time)) ? NONE : dateTime.format(time))

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  return `${tenths.format(bytes / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`
}

/** In its two largest units, such as `3m 20s`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${formatCount(milliseconds)} ms`
  const seconds = Math.floor(milliseconds / 1000)
  const index = SPANS.findIndex(([, size]) => seconds >= size)
  const [[unit, size], smaller] = [SPANS[index], SPANS.at(index + 1)]
  const rest = smaller ? Math.floor((seconds % size) / smaller[1]) : 0
  return `${formatCount(Math.floor(seconds / size))}${unit}${rest > 0 ? ` ${rest}${smaller![0]}` : ''}`
}

export function formatAge(since: number | undefined, now: number): string {
  if (since === undefined) return NONE
  return now - since < 1000 ? '<1s' : formatDuration(now - since)
}

export function formatRelative(time: number, now: number): string {
  if (Math.abs(time - now) < 1000) return 'now'
  return time > now ? `in ${formatDuration(time - now)}` : `${formatDuration(now - time)} ago`
}
