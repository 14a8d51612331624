// Photographs the dashboard over made-up, busy queues. It takes a minute, so that the chart fills.
//
//   node scripts/screenshots.mjs           writes docs/images/dashboard.png
//   node scripts/screenshots.mjs FOLDER    writes each view and state there: light, dark and on a phone
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { serveDashboard } from '../dist/src/dashboard/serve.js'
import { open, openMessaging } from '../dist/index.js'
import { launchChromium } from './setup/chromium.mjs'
import { root } from './setup/commands.mjs'

/** @type {Record<string, import('playwright-core').BrowserContextOptions>} */
const SCREENS = {
  light: { viewport: { width: 1212, height: 860 } },
  dark: { viewport: { width: 1212, height: 860 }, colorScheme: 'dark' },
  phone: { viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true },
}

const folder = process.argv.at(2)
const scratch = mkdtempSync(join(tmpdir(), 'rockery-screenshots-'))
const db = await open(join(scratch, 'db'))
const messaging = await openMessaging({ db })
/** @type {'live' | 'stopped' | 'slow'} */
let state = 'live'
const served = await serveDashboard({
  port: 0,
  readOnly: false,
  source: {
    name: '/srv/shop/data',
    read: (use) => (state === 'slow' ? new Promise(() => {}) : use(messaging, state)),
    write: (use) => use(messaging),
  },
})
const browser = await launchChromium()
const screens = Object.keys(SCREENS).slice(0, folder ? undefined : 1)
const pages = await Promise.all(screens.map((screen) => browser.newPage(SCREENS[screen])))

/**
 * @param {string} name
 * @param {(page: import('playwright-core').Page) => Promise<unknown>} go
 */
async function shoot(name, go) {
  if (!folder) return
  for (const [index, page] of pages.entries()) {
    await go(page)
    await sleep(300)
    const fullPage = (await page.locator('dialog[open]').count()) === 0
    await page.screenshot({ path: join(folder, `${name}-${screens[index]}.png`), fullPage })
  }
}

/** Fills the queues, and gives a function that stops the traffic. */
async function trade() {
  for (let order = 0; order < 5000; order++) await db.put(`order:${order}`, 'paid')
  const mail = messaging.queue('mail', { attempts: 2, backoff: { initial: 50 }, keepDone: 60_000 })
  const [thumbnails, reports, webhooks] = ['thumbnails', 'reports', 'webhooks'].map((name) => messaging.queue(name))
  await webhooks.pause()
  await webhooks.addMany(Array.from({ length: 12_408 }, (_, order) => ({ event: 'order.paid', order })))
  await reports.addMany([{ kind: 'stock' }, { kind: 'sales' }], { delay: 3_600_000 })
  await mail.schedule('digest', { cron: '0 9 * * MON', timezone: 'Europe/Paris' }, { template: 'digest' })
  const send = async (/** @type {import('../dist/index.js').Task} */ task) => {
    await task.progress({ step: 'sending' })
    await sleep(80 + Math.random() * 80)
    if (Math.random() < 0.15) throw Object.assign(new Error('550 The mailbox is unavailable'), { code: 'EENVELOPE' })
  }
  mail.work(send, { prefetch: 10 })
  thumbnails.work(() => sleep(100), { prefetch: 4 })
  const timer = setInterval(() => {
    const length = Math.round(5 + 3 * Math.sin(Date.now() / 5000) + Math.random())
    const letter = () => ({ to: 'ada@example.com', template: 'receipt', order: Math.floor(Math.random() * 5000) })
    void mail.addMany(Array.from({ length }, letter))
    void thumbnails.addMany(Array.from({ length: 4 }, () => ({ width: 320 })))
  }, 100)
  return () => clearInterval(timer)
}

await shoot('empty', (page) => page.goto(served.url))
const stop = await trade()
await Promise.all(pages.map((page) => page.goto(served.url)))
await sleep(folder ? 15_000 : 62_000)
if (!folder) await pages[0].screenshot({ path: join(root, 'docs/images/dashboard.png') })
await shoot('queues', async () => {})
await shoot('queue', (page) => page.goto(`${served.url}#view=queue&queue=mail&state=dead`))
await shoot('task', (page) => page.locator('a.id').first().click())
await shoot('confirm', (page) => page.locator('#task button.danger').click())
await shoot('toast', (page) => page.locator('#confirm button.danger').click())
await shoot('paused', (page) => page.goto(`${served.url}#view=queue&queue=webhooks`))
await shoot('missing', (page) => page.goto(`${served.url}#view=queue&queue=gone`))
await shoot('store', (page) => page.goto(`${served.url}#view=store`))
state = 'slow'
await shoot('loading', (page) => page.goto(`${served.url}#view=queues`))
state = 'stopped'
await shoot('stopped', (page) => page.goto(`${served.url}#view=queue&queue=reports&state=delayed`))
await served.close()
await shoot('disconnected', (page) => page.getByText('Disconnected').waitFor())
stop()
await browser.close()
await db.close()
rmSync(scratch, { recursive: true })
