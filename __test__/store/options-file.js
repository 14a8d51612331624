// What RocksDB has recorded in a database's OPTIONS file.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

export const optionsFiles = (path) =>
  readdirSync(path)
    .filter((name) => name.startsWith('OPTIONS-'))
    .toSorted()
    .map((name) => join(path, name))

/** The options of the database and of one family, with dotted names where they nest. Numbers are numbers. */
export function storedOptions(path, family = 'default') {
  const prefixes = {
    '[DBOptions]': '',
    [`[CFOptions "${family}"]`]: '',
    [`[TableOptions/BlockBasedTable "${family}"]`]: 'block_based_table_factory.',
  }
  const options = {}
  function add(prefix, entry) {
    const [, name, value] = /^(\w+)=(.*)/.exec(entry) ?? []
    if (value?.startsWith('{')) for (const field of value.slice(1, -1).split(';')) add(`${prefix}${name}.`, field)
    else if (name) options[prefix + name] = /^-?[\d.]+$/.test(value) ? Number(value) : value.replace(/\\(.)/g, '$1')
  }
  let prefix
  for (const line of readFileSync(optionsFiles(path).at(-1), 'utf8').split('\n')) {
    if (line.startsWith('[')) prefix = prefixes[line.trim()]
    else if (prefix !== undefined) add(prefix, line.trim())
  }
  return options
}
