// Filling a family, and reading it back in a form that is easy to compare.
export const text = (bytes) => bytes?.toString('latin1')
export const bytes = (string) => Buffer.from(string, 'latin1')
export const numbered = (count) => Array.from({ length: count }, (_, index) => String(index).padStart(5, '0'))
export const keysOf = async (cursor) => (await cursor.toArray()).map(({ key }) => key)
export const pairsOf = async (cursor) => (await cursor.toArray()).map(({ key, value }) => [key, value])

/** A codec of one character for each byte, so that strings sort as their keys do. */
export const latin1 = { encode: bytes, decode: text }

/** Stores each key as its own value. */
export const fill = (family, keys) => Promise.all(keys.map((key) => family.put(key, key)))

/** What `throws` and `throwsAsync` expect of one of our errors. */
export const coded = (code, message) => ({ name: 'RockeryError', code, ...(message && { message }) })
