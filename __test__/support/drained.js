/** Runs all tasks, and gives their data. */
export async function drained(queue, prefetch = 1) {
  const datas = []
  const worker = queue.work(({ data }) => void datas.push(data), { prefetch })
  await queue.idle()
  await worker.close()
  return datas
}
