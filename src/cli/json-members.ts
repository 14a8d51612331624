// Finds the source text of an object's members. `JSON.parse` rounds long numbers, and before Node 21 hides their digits.

/** Gives each member's name and the text of its value, in order. `json` must be valid JSON for an object. */
export function membersOf(json: string): [name: string, text: string][] {
  const members: [string, string][] = []
  let name: string | undefined
  let start = 0
  let depth = 0
  for (let at = 0; at < json.length; at++) {
    const character = json[at]
    if (character === '"') {
      const end = closingQuote(json, at)
      name ??= unquoted(json.slice(at, end + 1))
      at = end
    } else if (character === '{' || character === '[') depth++
    else if (depth > 1) depth -= character === '}' || character === ']' ? 1 : 0
    else if (character === ':') start = at + 1
    else if ((character === ',' || character === '}') && name !== undefined) {
      members.push([name, json.slice(start, at).trim()])
      name = undefined
    }
  }
  return members
}

const unquoted = (text: string): string => (text.includes('\\') ? JSON.parse(text) : text.slice(1, -1))

function closingQuote(json: string, opening: number): number {
  for (let at = json.indexOf('"', opening + 1); ; at = json.indexOf('"', at + 1)) {
    let backslashes = 0
    while (json[at - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 0) return at
  }
}
