import { manualServer } from '../receivers.js'

export default function liveness(test) {
  test('a process that has only called, published and monitored exits by itself', async (t, {
    service,
    spawn,
    holdsProcess,
  }) => {
    await service.serve(() => 'served')
    const { code, stdout, stderr } = await spawn(async (messaging, mustClose) => {
      messaging.topic('news').monitor(() => {})
      await messaging.topic('news').publish('a', 1)
      await messaging.service('work').ready()
      await messaging
        .service('absent')
        .request(1)
        .catch(() => {})
      console.log(await messaging.service('work').request(1))
      if (mustClose) await messaging.close()
    }, holdsProcess).ended
    t.deepEqual({ code, stdout, stderr }, { code: 0, stdout: 'served\n', stderr: '' })
  })

  test('whatever waits keeps the process alive, until it has ended', async (t, {
    messaging,
    service,
    topic,
    spawn,
    holdsProcess,
  }) => {
    const server = await manualServer(service)
    const child = spawn(async (own, mustClose) => {
      /** Prints a line once the process has had its chance to exit. */
      const announce = () => setTimeout(() => console.log('waiting'), 20).unref()
      async function receive(start) {
        let received
        const message = new Promise((resolve) => (received = resolve))
        const receiver = await start(received)
        announce()
        await message
        await receiver.close()
      }
      await receive((handler) => own.service('child').serve(handler))
      await receive((handler) => own.topic('news').subscribe('a', handler))
      await receive((handler) => own.topic('news').subscribe('b', handler, { durable: 'd' }))
      announce()
      await own.service('late').ready({ timeout: Infinity })
      announce()
      await own.service('work').request(1, { timeout: Infinity })
      console.log('done')
      if (mustClose) await own.close()
    }, holdsProcess)
    const steps = [
      () => messaging.service('child').request(1),
      () => topic.publish('a', 1),
      () => topic.publish('b', 1),
      () => messaging.service('late').serve(() => {}),
      async () => (await server.next()).resolve(),
    ]
    for (const step of steps) await child.line().then(step)
    t.is(await child.line(), 'done')
    t.is((await child.ended).code, 0)
  })
}
