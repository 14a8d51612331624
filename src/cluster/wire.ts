// Messages between a client and the owner of a database, over a socket or within a thread.
//
//     frame = length:u32be  version:u8  message        a MessagePack array, whose first item names it
//
// The frames of one turn leave in one write.
import type { Socket } from 'node:net'
import { Packr } from 'msgpackr'
import { Packer } from '../store/bytes.js'
import { RockeryError } from '../store/errors.js'

export const WIRE_VERSION = 1
export const MAX_FRAME_SIZE = 128 << 20
const HEADER = 5
/** Past this the other side is lagging: it is not read from, and what may be dropped for it is. */
const LAG_BYTES = 16 << 20
/** A side that lags and takes nothing for this long is stuck, and is cut off. */
const STUCK_AFTER = 10_000
/** One that lags by this much is cut off at the first check that finds it has taken nothing. */
const STUCK_BYTES = 2 * MAX_FRAME_SIZE
const CHECK_EVERY = 1000

export type Frame = [name: string, ...rest: unknown[]]

interface WireListener {
  /** A throw ends the connection. */
  receive(frame: Frame): void
  closed(error: unknown): void
  /** How many bytes may wait for the other side for any length of time, since something else bounds them. */
  allowance?(): number
}

export interface Wire {
  listener: WireListener
  readonly isLagging: boolean
  /** Throws `TOO_LARGE`, and then sends nothing. */
  send(frame: Frame): void
  /** While held, no more is read. */
  hold(isHeld: boolean): void
  /** Ends the connection after what has been sent. */
  close(): void
}

export const NO_LISTENER: WireListener = { receive() {}, closed() {} }
const packr = new Packr({ useRecords: false, variableMapSize: true })

/** Cuts a stream of bytes into frames. It holds no more than has arrived. */
export class FrameReader {
  #chunks: Buffer[] = []
  #size = 0
  #needed = HEADER

  push(chunk: Buffer, receive: (frame: Frame) => void): void {
    this.#chunks.push(chunk)
    if ((this.#size += chunk.length) < this.#needed) return
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks)
    let start = 0
    for (this.#needed = HEADER; bytes.length - start >= HEADER; this.#needed = HEADER) {
      const end = start + HEADER + checkedLength(bytes, start)
      this.#needed = end - start
      if (end > bytes.length) break
      const frame: unknown = packr.unpack(bytes, { start: start + HEADER, end })
      if (!Array.isArray(frame) || typeof frame[0] !== 'string') throw malformed('a frame is not a message')
      receive(frame as Frame)
      start = end
    }
    this.#chunks = start < bytes.length ? [bytes.subarray(start)] : []
    this.#size = bytes.length - start
  }
}

export const malformed = (why: string): RockeryError =>
  new RockeryError('INVALID_ARGUMENT', `The connection is broken: ${why}.`)

function checkedLength(bytes: Buffer, start: number): number {
  const [length, version] = [bytes.readUInt32BE(start), bytes[start + 4]]
  if (version !== WIRE_VERSION) {
    const message = `The other process speaks version ${version} of the protocol, and this one ${WIRE_VERSION}. Run one version of rockery.`
    throw new RockeryError('UNSUPPORTED', message)
  }
  if (length === 0 || length > MAX_FRAME_SIZE) throw malformed(`a frame has ${length} bytes`)
  return length
}

export class SocketWire implements Wire {
  listener = NO_LISTENER
  readonly #socket: Socket
  /** Only the owner holds back or cuts off. If both sides waited for the other to read, neither would. */
  readonly #isOwner: boolean
  #unsent = new Packer()
  #isHeld = false
  #checks: NodeJS.Timeout | undefined
  #idleChecks = 0

  constructor(socket: Socket, isOwner: boolean) {
    const reader = new FrameReader()
    let failure: unknown
    this.#socket = socket.unref()
    this.#isOwner = isOwner
    socket.on('data', (chunk: Buffer) => {
      try {
        reader.push(chunk, (frame) => this.listener.receive(frame))
      } catch (error) {
        failure = error
        socket.destroy()
      }
    })
    socket.on('error', (error) => (failure ??= error))
    socket.on('close', () => {
      clearInterval(this.#checks)
      this.listener.closed(failure)
    })
  }

  get isLagging(): boolean {
    return this.#socket.writableLength + this.#unsent.length > LAG_BYTES
  }

  send(frame: Frame): void {
    const bytes = packr.pack(frame)
    if (bytes.length > MAX_FRAME_SIZE) {
      throw new RockeryError(
        'TOO_LARGE',
        `One call to another process may carry 128 MiB, not ${bytes.length} bytes. Split it.`,
      )
    }
    if (!this.#socket.writable) return
    const unsent = this.#unsent
    // A tick that is asked for by a microtask comes after all the others.
    if (unsent.length === 0) queueMicrotask(() => process.nextTick(this.#flush))
    const buffer = unsent.reserve(HEADER + bytes.length)
    buffer[buffer.writeUInt32BE(bytes.length, unsent.length)] = WIRE_VERSION
    buffer.set(bytes, unsent.length + HEADER)
    unsent.length += HEADER + bytes.length
    if (unsent.length > 1 << 20) this.#flush()
  }

  hold(isHeld: boolean): void {
    this.#isHeld = isHeld
    this.#regulate()
  }

  close(): void {
    this.#flush()
    this.#socket.end()
    this.#socket.resume()
    setTimeout(() => this.#socket.destroy(), STUCK_AFTER).unref()
  }

  readonly #flush = (): void => {
    const { buffer, length } = this.#unsent
    if (length === 0) return
    this.#unsent = new Packer()
    if (this.#socket.writable) this.#socket.write(buffer.subarray(0, length), this.#onWritten)
    this.#regulate()
  }

  readonly #onWritten = (): void => {
    this.#idleChecks = 0
    this.#regulate()
  }

  readonly #check = (): void => {
    const idleFor = this.#idleChecks++ * CHECK_EVERY
    const excess = this.#socket.writableLength - (this.listener.allowance?.() ?? 0)
    if (idleFor > 0 && excess > (idleFor < STUCK_AFTER ? STUCK_BYTES : LAG_BYTES)) this.#socket.destroy()
  }

  #regulate(): void {
    if (!this.#isOwner || !this.#socket.writable) return
    if (this.isLagging) this.#checks ??= setInterval(this.#check, CHECK_EVERY).unref()
    else this.#checks = void clearInterval(this.#checks)
    if (this.#isHeld || this.isLagging) this.#socket.pause()
    else if (this.#socket.isPaused()) this.#socket.resume()
  }
}

/** For a client that has become the owner, and goes on as its own client. Frames cross as they are. */
export class ThreadWire implements Wire {
  listener = NO_LISTENER
  readonly isLagging = false
  #other: ThreadWire = this
  #inbox: (Frame | undefined)[] = []
  #isClosed = false

  static pair(): [Wire, Wire] {
    const [one, other] = [new ThreadWire(), new ThreadWire()]
    one.#other = other
    other.#other = one
    return [one, other]
  }

  send(frame: Frame): void {
    if (!this.#isClosed) this.#other.#post(frame)
  }

  hold(): void {}

  close(): void {
    if (this.#isClosed) return
    for (const end of [this.#other, this]) {
      end.#isClosed = true
      end.#post(undefined)
    }
  }

  #post(frame: Frame | undefined): void {
    if (this.#inbox.push(frame) > 1) return
    queueMicrotask(() => {
      for (const next of this.#inbox.splice(0)) {
        if (next) this.listener.receive(next)
        else this.listener.closed(undefined)
      }
    })
  }
}
