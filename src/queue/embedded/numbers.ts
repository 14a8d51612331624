// Unsigned big-endian numbers. Buffer's own methods check their arguments, at several times the cost of the work.

export const read16 = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1]
export const read32 = (bytes: Uint8Array, at: number): number =>
  ((read16(bytes, at) << 16) | read16(bytes, at + 2)) >>> 0

export function read48(bytes: Uint8Array, at: number): number {
  const high = read16(bytes, at)
  // Without the product, a small number stays an integer that needs no allocation.
  return high === 0 ? read32(bytes, at + 2) : high * 2 ** 32 + read32(bytes, at + 2)
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8
  bytes[at + 1] = value
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16)
  write16(bytes, at + 2, value)
}

export function write48(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, Math.floor(value / 2 ** 32))
  write32(bytes, at + 2, value >>> 0)
}
