// Makes elements, and brings those on the page in line with new ones. A string only ever becomes a text node.

export type Child = Node | string | false | undefined | Child[]

type Listener = (event: Event) => unknown
interface Attributes {
  [name: string]: string | number | boolean | undefined | Listener
  /** Among siblings, an element is patched only from one with the same key. */
  'data-key'?: string
  onclick?: Listener
  oninput?: Listener
}

/** Characters that cannot be seen, or that reorder the text around them. Joiners stay, as emoji and scripts need them. */
const UNSEEN = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\u00ad\u200b\u2060-\u2064\ufeff\u{e0000}-\u{e007f}]/gu

/** `text` with those characters spelt out, but for the ones in `kept`. */
export function visible(text: string, kept = ''): string {
  return text.replace(UNSEEN, (char) => (kept.includes(char) ? char : `\\u{${char.codePointAt(0)!.toString(16)}}`))
}

export function h(tag: keyof HTMLElementTagNameMap, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  const element = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') Object.assign(element, { [name]: value })
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value))
  }
  element.append(...nodesOf(children, tag === 'pre' ? '\n\t' : ''))
  return element
}

export const byId = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T

/**
 * Gives `parent` these children by changing only what differs, so focus, selection and scroll positions stay.
 * What is inside an element with `data-foreign` is left to whoever put it there.
 */
export function patch(parent: Element, ...children: Child[]): void {
  const wanted = nodesOf(children, '')
  const old = new Map<string, ChildNode[]>()
  for (const node of parent.childNodes) {
    if (!old.has(kindOf(node))) old.set(kindOf(node), [])
    old.get(kindOf(node))!.push(node)
  }
  const matches = wanted.map((node) => old.get(kindOf(node))?.shift())
  // These go first, since moving a node past them would take its focus.
  for (const unmatched of old.values()) for (const node of unmatched) node.remove()
  let next = parent.firstChild
  for (const [index, node] of wanted.entries()) {
    const match = matches[index]
    if (match) update(match, node)
    if (match === next) next = match.nextSibling
    else parent.insertBefore(match ?? node, next)
  }
}

function update(node: Node, wanted: Node): void {
  if (!(node instanceof HTMLElement && wanted instanceof HTMLElement)) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue
    return
  }
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name)
  for (const { name, value } of wanted.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value)
  node.onclick = wanted.onclick
  node.oninput = wanted.oninput
  if (!node.hasAttribute('data-foreign')) patch(node, [...wanted.childNodes])
}

function kindOf(node: Node): string {
  return node instanceof HTMLElement ? `${node.nodeName} ${node.dataset.key ?? node.classList[0]}` : node.nodeName
}

function nodesOf(child: Child, kept: string): Node[] {
  if (Array.isArray(child)) return child.flatMap((each) => nodesOf(each, kept))
  if (!child) return []
  return [typeof child === 'string' ? new Text(visible(child, kept)) : child]
}
