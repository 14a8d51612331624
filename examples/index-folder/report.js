// Prints the progress and the results.
const FILES_SHOWN = 10

/**
 * Escapes control characters, with which a file's name could take over the terminal.
 * @param {string | Buffer} text
 */
export function printable(text) {
  return text.toString().replace(/[\p{Cc}\p{Cf}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`)
}

/**
 * Prints a line at each tenth of the way.
 * @param {number} done
 * @param {number} count
 */
export function showProgress(done, count) {
  const tenths = (/** @type {number} */ files) => Math.floor((10 * files) / count)
  if (tenths(done) > tenths(done - 1)) console.log(`Indexed ${done} of ${count}`)
}

/** @param {import('./database.js').Index} index */
export async function printTotals({ totals, errors }) {
  const rows = await totals.iterator().toArray()
  const sum = { files: 0, lines: 0, bytes: 0 }
  console.log()
  printRow(['files', 'lines', 'bytes'], 'extension')
  for (const { key, value } of rows.toSorted((a, b) => b.value.bytes - a.value.bytes)) {
    printRow([value.files, value.lines, value.bytes], key || '(none)')
    sum.files += value.files
    sum.lines += value.lines
    sum.bytes += value.bytes
  }
  printRow([sum.files, sum.lines, sum.bytes], 'total')
  for await (const { key, value } of errors.iterator()) console.error(printable(`Not counted: ${key}: ${value}`))
}

/**
 * @param {import('./database.js').Index} index
 * @param {string | Buffer} prefix
 */
export async function printFiles({ files }, prefix) {
  console.log(`\nFiles that start with "${printable(prefix)}", up to ${FILES_SHOWN}:`)
  printRow(['sha256', 'lines', 'bytes'], 'path')
  for await (const { key, value } of files.prefixIterator(Buffer.from(prefix), { limit: FILES_SHOWN })) {
    printRow([value.sha256.slice(0, 12), value.lines, value.bytes], key)
  }
}

/**
 * @param {(string | number)[]} cells
 * @param {string | Buffer} name
 */
function printRow(cells, name) {
  console.log(`${cells.map((cell) => `${cell}`.padStart(12)).join(' ')}  ${printable(name)}`)
}
