import { openMessaging } from 'rockery'

export const send = () => 'sent'

export async function verify() {
  await (await openMessaging({ path: './data' })).queue('mail').run(null)
}
