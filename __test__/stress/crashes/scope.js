/** Runs `body(t)`, where `t.teardown` works as in a test, so that scenarios can use the tests' support. */
export async function scoped(body) {
  const teardowns = []
  try {
    return await body({ teardown: (step) => teardowns.unshift(step) })
  } finally {
    for (const step of teardowns) await step()
  }
}
