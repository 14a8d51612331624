import assert from 'node:assert/strict'

const sent: unknown[] = []

export const send = async (mail: unknown) => void sent.push(mail)
export const verify = () => assert.deepEqual(sent, [{ to: 'ada@example.com' }])
