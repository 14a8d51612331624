// The subjects of the bus. A user's names and keys are escaped, so they never act as dots, wildcards or protocol.
//
//     topic.NAME.KEY…        a published message
//     service.NAME           a request from a plain NATS client
//     service.NAME.who       asks the servers to say that they are there
//     service.NAME.news      a server has come or is going
//     inbox.ID.WORD          one caller's or server's own address
import { randomBytes } from 'node:crypto'
import { aText, checked, invalid } from '../store/arguments.js'

const SPECIAL = /[\s\p{Cc}.*>%]/gu

export const word = (text: string): string =>
  text.replace(SPECIAL, (char) => (char === '.' ? '%2E' : char === '*' ? '%2A' : encodeURIComponent(char)))

export const serviceSubject = (name: string): string => `service.${word(name)}`
export const topicSubject = (name: string): string => `topic.${word(name)}`
export const newInbox = (): string => `inbox.${randomBytes(12).toString('base64url')}`
export const lastWord = (subject: string): string => subject.slice(subject.lastIndexOf('.') + 1)

const PLAIN_KEY = /^[\w:/-]{1,100}(?:\.[\w:/-]{1,100}){0,7}$/
const aKey = aText('a string', 1024)

function escaped(name: string, text: string, hasWildcards: boolean): string {
  if (typeof text === 'string' && PLAIN_KEY.test(text)) return text
  const words = checked(name, text, aKey).split('.')
  const isWildcard = (part: string): boolean => part === '*' || part === '>'
  if (words.includes('') || words.slice(0, -1).includes('>') || (!hasWildcards && words.some(isWildcard))) {
    const wildcards = hasWildcards ? 'where * is any one and a last > is the rest' : 'none of them * or >'
    throw invalid(name, `words parted by single dots, ${wildcards}`, text)
  }
  return words.map((part) => (isWildcard(part) ? part : word(part))).join('.')
}

export const keyWords = (key: string): string => escaped('the key', key, false)
export const patternWords = (pattern: string): string => escaped('the pattern', pattern, true)

/** The key of a topic's message, from the words after the topic's own. */
export function keyOf(words: string): string {
  try {
    return words.includes('%') ? decodeURIComponent(words) : words
  } catch {
    // A plain NATS client need not escape its percent signs.
    return words
  }
}
