// A queue as plain objects in one array: what the manual promises, with no regard for speed.

const UNFINISHED = ['ready', 'delayed', 'active']
const byLane = (a, b) => b.priority - a.priority || a.position - b.position
const byTime = (a, b) => a.time - b.time || a.serial - b.serial

/** A ready task has a `position` once it is the first of its group. `time` is when it is due, died or expires. */
export class ModelQueue {
  tasks = []
  suspects = []
  paused = false
  #numbers = 0

  constructor(settings, now) {
    this.settings = settings
    this.now = now
  }

  /** Gives the task whose id the add gives. The caller fills in the id of a new one. */
  add(data, { priority = 0, attempts = this.settings.attempts, delay, group, key, keepLast }) {
    const task = { data, priority, maxAttempts: attempts, attempts: 0, group, key, serial: ++this.#numbers }
    Object.assign(task, delay ? { state: 'delayed', time: this.now + delay } : { state: 'ready' })
    const holder = this.holderOf(key)
    if (!holder) this.#admit(task)
    else if (keepLast && holder.successor) holder.successor.data = data
    else if (keepLast && holder.state === 'active') holder.successor = task
    else if (keepLast) holder.data = data
    return holder ?? task
  }

  holderOf(key) {
    return key && this.#unfinished().find((task) => task.key === key)
  }

  list(state) {
    const tasks = this.tasks.filter((task) => task.state === state)
    if (state === 'active') return tasks.toSorted((a, b) => a.serial - b.serial)
    if (state !== 'ready') return tasks.toSorted(byTime)
    const behind = tasks.filter((task) => !task.position).toSorted((a, b) => a.serial - b.serial)
    return [...tasks.filter((task) => task.position).toSorted(byLane), ...behind]
  }

  counts() {
    return Object.fromEntries([...UNFINISHED, 'dead'].map((state) => [state, this.list(state).length]))
  }

  /** Makes the next task active and gives it, if one may run. */
  deliver() {
    const task = this.paused ? undefined : this.#next()
    if (!task) return undefined
    this.suspects = this.suspects.filter((other) => other !== task)
    return Object.assign(task, { state: 'active', attempts: task.attempts + 1 })
  }

  ack(task) {
    this.#finish(task, 'done', this.now + this.settings.keepDone)
    if (!this.settings.keepDone) this.#remove(task)
  }

  nack(task, delay) {
    if (task.attempts >= task.maxAttempts) this.fail(task)
    else this.#postpone(task, delay)
  }

  fail(task) {
    this.#finish(task, 'dead', this.now)
  }

  snooze(task, delay) {
    task.attempts--
    this.#postpone(task, delay)
  }

  release(task) {
    Object.assign(task, { state: 'ready', attempts: task.attempts - 1 })
    if (task.isSuspect) this.suspects.push(task)
  }

  cancel(task) {
    if (!this.tasks.includes(task) || task.state === 'done') return false
    this.#remove(task)
    return true
  }

  retry(task) {
    if (!this.tasks.includes(task) || !['delayed', 'dead'].includes(task.state)) return false
    if (task.state === 'delayed') this.#postpone(task, 0)
    else if (this.holderOf(task.key)) return 'EXISTS'
    else {
      this.#remove(task)
      this.#admit(Object.assign(task, { state: 'ready', attempts: 0 }))
    }
    return true
  }

  purge(state) {
    const tasks = this.list(state)
    for (const task of tasks) this.#remove(task)
    return tasks.length
  }

  destroy() {
    Object.assign(this, { tasks: [], suspects: [], paused: false })
  }

  advance(duration) {
    this.now += duration
    for (const task of this.list('delayed')) if (task.time <= this.now) this.#postpone(task, 0)
    for (const task of this.list('done')) if (task.time <= this.now) this.#remove(task)
  }

  /** Whatever is still active was so at a crash. */
  reopen() {
    for (const task of this.list('active').toSorted(byLane)) {
      if (task.attempts >= task.maxAttempts) this.fail(task)
      else Object.assign(task, { state: 'ready', isSuspect: true })
    }
    this.suspects = this.list('ready').filter((task) => task.isSuspect)
  }

  #next() {
    const active = this.list('active')
    const running = active.find((task) => task.isSuspect)
    const suspect = running ?? this.suspects[0]
    const runsAlone = suspect && suspect.attempts + (running ? 0 : 1) >= suspect.maxAttempts
    if (suspect && !running && !(runsAlone && active.length > 0)) return suspect
    return runsAlone ? undefined : this.list('ready').find((task) => task.position && !task.isSuspect)
  }

  #unfinished() {
    return this.tasks.filter((task) => UNFINISHED.includes(task.state))
  }

  #admit(task) {
    this.tasks.push(task)
    this.#lineUp(task)
  }

  #lineUp(task) {
    const first = task.group ? this.#unfinished().find((other) => other.group === task.group) : task
    if (task.state === 'ready' && task === first) task.position ??= ++this.#numbers
  }

  #postpone(task, delay) {
    Object.assign(task, { state: delay ? 'delayed' : 'ready', time: this.now + delay })
    Object.assign(task, { position: undefined, isSuspect: false })
    this.#lineUp(task)
  }

  #finish(task, state, time) {
    const { successor } = task
    Object.assign(task, { state, time, position: undefined, isSuspect: false, successor: undefined })
    this.#passTurn(task)
    if (!successor) return
    this.#admit(successor)
    this.advance(0)
  }

  #remove(task) {
    this.tasks = this.tasks.filter((other) => other !== task)
    this.suspects = this.suspects.filter((other) => other !== task)
    this.#passTurn(task)
  }

  #passTurn({ group }) {
    const next = group && this.#unfinished().find((other) => other.group === group)
    if (next) this.#lineUp(next)
  }
}
