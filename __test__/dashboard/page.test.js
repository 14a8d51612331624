// The page, in Chromium.
import test from 'ava'
import { openMessaging } from 'rockery'
import { launchChromium } from '../../scripts/setup/chromium.mjs'
import { startNats } from '../support/nats.js'
import { addDead, mount, serve, temporaryMessaging } from './sites.js'

const MARKUP = '<img src=x onerror="window.ran=1"><script>window.ran=1</script>&amp;'

// The tests take turns in one window, as a new one costs Chromium more than a test. Each has an origin of its own.
let browser, context
test.before(async () => {
  browser = await launchChromium()
  context = await browser.newContext()
  await context.newPage()
})
test.after.always(() => browser?.close())

/** `assertClean` checks that no script threw or ran, the policy was kept, and each request was to the page's own path. */
async function visit(t, url, viewport) {
  const page = await context.newPage()
  t.teardown(() => page.close())
  page.setDefaultTimeout(100_000)
  if (viewport) await page.setViewportSize(viewport)
  const problems = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('request', (request) => request.url().startsWith(url.split('#')[0]) || problems.push(request.url()))
  await page.exposeFunction('report', (problem) => problems.push(problem))
  await page.addInitScript("addEventListener('securitypolicyviolation', (event) => report(event.violatedDirective))")
  await page.goto(url)
  return {
    page,
    shows: (selector, hasText) => page.locator(selector, { hasText }).first().waitFor(),
    button: (name) => page.getByRole('button', { name }),
    assertClean: async () => t.deepEqual([problems, await page.evaluate('window.ran')], [[], undefined]),
  }
}

test.serial('a count changes, and a dead task full of markup is opened and retried', async (t) => {
  const messaging = await temporaryMessaging(t)
  const { page, shows, button, assertClean } = await visit(t, (await serve(t, messaging)).url)
  await shows('main', 'No queues yet')
  const queue = messaging.queue(MARKUP)
  const id = await addDead(queue, { html: MARKUP, file: 'a\u202egpj.exe' }, new TypeError(`${MARKUP}\x1b`))
  await shows('.tile.dead dd', /^1$/)
  // A rate shows only until the next poll, so the page notes each.
  const legends = await page.locator('#legend').evaluateHandle((legend) => {
    const texts = []
    const everything = { subtree: true, childList: true, characterData: true }
    new MutationObserver(() => texts.push(legend.textContent)).observe(legend, everything)
    return texts
  })
  await queue.addMany([1, 2, 3])
  await shows('.tile.ready dd', /^3$/)
  t.regex(String(await legends.jsonValue()), /Added (0\.)?[1-9]/)

  await page.getByRole('link', { name: MARKUP }).click()
  await page.getByRole('link', { name: 'Dead 1' }).click()
  await page.getByRole('link', { name: id, exact: true }).click()
  const textOf = (name) => page.getByRole('region', { name }).locator('pre').textContent()
  t.is(await textOf('Payload'), `{\n  "html": ${JSON.stringify(MARKUP)},\n  "file": "a\\u{202e}gpj.exe"\n}`)
  t.is(await textOf('Last error'), `TypeError: ${MARKUP}\\u{1b}`)
  t.true((await textOf('Stack trace')).startsWith(`TypeError: ${MARKUP}\\u{1b}\n    at ${import.meta.url}:`))
  t.is(await page.locator('h1').textContent(), MARKUP)
  t.is(await page.locator('main :is(img, script), dialog :is(img, script)').count(), 0)

  await page.getByRole('dialog').getByRole('button', { name: 'Retry' }).click()
  await shows('#task .badge', 'Ready')
  t.like(await queue.counts(), { ready: 4, dead: 0 })
  await button('Close').click()
  await shows('main', 'No dead tasks')
  await assertClean()
})

test.serial('cancel and purge ask first, and pause does not', async (t) => {
  const messaging = await temporaryMessaging(t)
  const mail = messaging.queue('mail')
  const [id] = await mail.addMany([1, 2, 3])
  const { page, shows, button, assertClean } = await visit(t, `${await mount(t, messaging)}#view=queue&queue=mail`)
  const answer = (name) => page.getByRole('alertdialog').getByRole('button', { name }).click()
  for (const key of ['Escape', 'Enter']) {
    await button('Purge ready').click()
    await shows('#confirm', '3 tasks')
    await page.keyboard.press(key)
  }
  await button(`Cancel task ${id}`).click()
  await answer('Cancel task')
  await shows('#toast', 'is cancelled')
  t.like(await mail.counts(), { ready: 2 })
  await button('Purge ready').click()
  await answer('Purge')
  await shows('#toast', 'Purged 2 tasks.')
  await button('Pause mail').click()
  await shows('.title', 'Paused')
  t.like(await mail.info(), { paused: true, counts: { ready: 0 } })
  await button('Resume mail').click()
  await button('Pause mail').waitFor()
  t.like(await mail.info(), { paused: false })
  await assertClean()
})

test.serial('the keyboard reaches a task, and polling keeps focus, selection, scroll and dialog', async (t) => {
  const messaging = await temporaryMessaging(t)
  const mail = messaging.queue('mail')
  const ids = await mail.addMany(Array.from({ length: 30 }, () => 'long '.repeat(12_000)))
  await messaging.queue('other').add(1)
  const { page, shows, assertClean } = await visit(t, `${await mount(t, messaging)}/`)
  const focused = () => page.evaluate('document.activeElement.ariaLabel ?? document.activeElement.textContent')
  const tabTo = async (name) => {
    await shows('main a', name === 'Filter queues' ? 'mail' : name)
    for (let presses = 0; presses < 100 && (await focused()) !== name; presses++) await page.keyboard.press('Tab')
    t.is(await focused(), name)
  }
  await tabTo('Filter queues')
  await page.keyboard.type('MA')
  t.deepEqual(await page.locator('td.lead a').allTextContents(), ['mail'])
  await tabTo('mail')
  await page.keyboard.press('Enter')
  await tabTo('Next')
  await page.keyboard.press('Enter')
  await shows('.card-foot', 'Page 2 · 5 tasks')
  await page.getByRole('link', { name: ids[26], exact: true }).press('Enter')
  await shows('#task', 'Cut after 50,000 characters.')
  await page.keyboard.press('Tab')
  await page.locator('pre').evaluate((pre) => (getSelection().selectAllChildren(pre), pre.scrollTo(0, 200)))
  await mail.cancel(ids[25])
  await shows('.tile.ready dd', '29')
  const kept = (pre) => [pre === document.activeElement, pre.scrollTop, String(getSelection()).length]
  t.deepEqual(await page.locator('dialog[open] pre').evaluate(kept), [true, 200, 50_000])
  await page.keyboard.press('Escape')
  await page.waitForURL((url) => !url.hash.includes('task'))
  t.is(await focused(), ids[26])
  await assertClean()
})

test.serial('it says when the database is stopped or the server is gone, and comes back', async (t) => {
  const messaging = await temporaryMessaging(t)
  await messaging.queue('mail').add(1)
  const { url } = await serve(t, messaging, { state: () => 'stopped' })
  const { page, shows, assertClean } = await visit(t, url)
  await shows('#notice', 'No process is running these queues')
  t.teardown(() => context.setOffline(false))
  await context.setOffline(true)
  await shows('header', 'Disconnected')
  t.true(await page.getByRole('link', { name: 'mail' }).isVisible(), 'the last figures stay')
  await context.setOffline(false)
  await shows('header', 'Stopped')
  await assertClean()
})

test.serial('on a phone, a read-only page fits and has no buttons', async (t) => {
  const messaging = await temporaryMessaging(t)
  const queue = messaging.queue('x'.repeat(255))
  await queue.add('y'.repeat(1000))
  await queue.schedule('weekly', { cron: '0 9 * * MON' }, null)
  await queue.pause()
  queue.work(() => {}, { prefetch: 7 })
  const url = await mount(t, messaging, { readOnly: true })
  const { page, shows, assertClean } = await visit(t, url, { width: 360, height: 700 })
  const views = [
    ['view=queues', /Paused/],
    [`view=queue&queue=${queue.name}`, /0 of 7.*weekly.*0 9 \* \* MON/],
    ['view=store', /Cache hit rate.*Write stalls.*default/],
    ['view=queue&queue=gone', /There is no queue 'gone'/],
  ]
  for (const [route, text] of views) {
    await page.goto(`${url}#${route}`)
    await shows('main', text)
    t.is(await page.getByRole('button').count(), 0)
    t.true(await page.evaluate('document.documentElement.scrollWidth <= 360'), route)
  }
  await assertClean()
})

test.serial('on NATS it shows and retries the dead, and says what NATS cannot do', async (t) => {
  const messaging = await openMessaging({ nats: { servers: (await startNats(t)).url } })
  t.teardown(() => messaging.close())
  const mail = messaging.queue('mail')
  await addDead(mail, { to: 'ada' })
  const { page, shows, button, assertClean } = await visit(t, (await serve(t, messaging)).url)
  await page.getByRole('link', { name: 'mail' }).click()
  await shows('[aria-label=Workers]', 'Not available on NATS')
  await page.locator('a.id').click()
  await shows('#task pre', '"to": "ada"')
  t.is(await button('Cancel').count(), 0)
  await page.getByRole('dialog').getByRole('button', { name: 'Retry' }).click()
  await shows('#task', 'no longer among these dead tasks')
  t.like(await mail.counts(), { ready: 1, dead: 0 })
  await button('Close').click()
  await page.getByRole('link', { name: 'Ready 1' }).click()
  await shows('[aria-label=Tasks]', 'It lists only dead tasks')
  await page.getByRole('link', { name: 'Store' }).click()
  await shows('main', 'No store here')
  await assertClean()
})
