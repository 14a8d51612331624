// Patterns of words, by which the bus routes its messages and a topic feeds the queues of its durable subscriptions.
import type { Binding } from './task-store.js'

/** In `pattern`, `*` is any one word and a last `>` is one or more. */
export function matches(pattern: readonly string[], words: readonly string[]): boolean {
  const isOpen = pattern.at(-1) === '>'
  if (isOpen ? words.length < pattern.length : words.length !== pattern.length) return false
  return pattern.every((part, index) => part === words[index] || part === '*' || part === '>')
}

/** Whether a durable subscription takes the messages of a key, given as its escaped words. */
export const takes = (binding: Binding, words: string): boolean => matches(binding.words.split('.'), words.split('.'))
