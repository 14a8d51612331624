// The few SVG elements that the charts are made of.

// An image cannot know its page's theme, so these are mid-tones that read on white and on black, with no background.
export const INK = '#747e8b'
export const OURS = '#d9601f'
export const WIDTH = 840

/** @typedef {Record<string, string | number | undefined>} Attributes */

/** @param {string | number} value */
const escape = (value) =>
  typeof value === 'number'
    ? `${Math.round(value * 100) / 100}`
    : value.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)

/**
 * @param {string} name
 * @param {Attributes} attributes
 * @param {string[]} [children] Elements.
 */
export function element(name, attributes, children) {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escape(value)}"`,
  )
  return `<${name}${pairs.join('')}${children ? `>${children.join('')}</${name}>` : '/>'}`
}

/** @type {(x: number, y: number, words: string, attributes?: Attributes) => string} */
export const text = (x, y, words, attributes) => element('text', { x, y, ...attributes }, [escape(words)])

/** @type {(x: number, y: number, words: string) => string} */
export const heading = (x, y, words) => text(x, y, words, { 'font-size': 13, 'font-weight': 'bold' })

/**
 * Lays panels out in rows, above a caption.
 * @param {{ title: string, caption: string, columns: number, panelHeight: number }} layout
 * @param {string[][]} panels The elements of each, drawn from its own top left corner.
 */
export function chart({ title, caption, columns, panelHeight }, panels) {
  const height = Math.ceil(panels.length / columns) * panelHeight + 16
  const groups = panels.map((panel, index) => {
    const corner = [((index % columns) * WIDTH) / columns, Math.floor(index / columns) * panelHeight]
    return `${element('g', { transform: `translate(${corner})` }, panel)}\n`
  })
  const frame = { xmlns: 'http://www.w3.org/2000/svg', width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}` }
  const style = { role: 'img', fill: INK, 'font-family': 'Helvetica, Arial, sans-serif', 'font-size': 12 }
  const parts = [
    element('title', {}, [escape(title)]),
    '\n',
    ...groups,
    text(0, height - 5, caption, { 'font-size': 11 }),
  ]
  return `${element('svg', { ...frame, ...style }, parts)}\n`
}
