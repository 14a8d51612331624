// Small values that all nodes share and change by compare-and-swap: each is the last message on its subject.
import type { StoredMsg } from '@nats-io/jetstream'
import { pack, unpack } from '../queue/payloads.js'
import { msgpack } from '../store/msgpack.js'
import { asBuffer } from './client.js'
import type { Envelope } from './format.js'
import type { Stream } from './stream.js'

export const valueIn = <T>({ data }: StoredMsg): T => unpack(msgpack<T>(), asBuffer(data))

/** The message that replaces `old`, if that is still the last. */
export function replacing(subject: string, old: StoredMsg | undefined, value: unknown): Envelope {
  const headers = { 'Nats-Rollup': 'sub', 'Nats-Expected-Last-Subject-Sequence': String(old?.seq ?? 0) }
  return { subject, headers, body: pack(msgpack(), value, 'record') }
}

/** Gives the new value. `change` may run more than once, and on a value that it has made. */
export async function update<T>(stream: Stream, subject: string, change: (old: T | undefined) => T): Promise<T> {
  for (;;) {
    const old = await stream.last(subject)
    const value = change(old && valueIn<T>(old))
    const envelope = replacing(subject, old, value)
    if (old && envelope.body.equals(old.data)) return value
    if (await stream.use('change', () => stream.publish([envelope]))) return value
  }
}
