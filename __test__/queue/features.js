// The table of docs/deployments.md, which says what the behaviour suite tests on each deployment.
import { readFileSync } from 'node:fs'

const [heads, , ...rows] = readFileSync(new URL('../../docs/deployments.md', import.meta.url), 'utf8')
  .split('\n')
  .filter((line) => line.startsWith('|'))
  .map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.replaceAll('`', '').trim()),
  )

export const FEATURES = rows.map(([feature]) => feature)

function featuresWhere(deployment, isWanted) {
  const column = heads.indexOf(deployment)
  if (column < 0) throw new Error(`docs/deployments.md has no column '${deployment}'.`)
  return rows.filter((row) => isWanted(row[column])).map(([feature]) => feature)
}

export const lacking = (deployment) => featuresWhere(deployment, (cell) => !cell.startsWith('yes'))

/** The features whose calls must fail. */
export const refused = (deployment) => featuresWhere(deployment, (cell) => cell === 'UNSUPPORTED')
