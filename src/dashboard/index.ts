// The entry point `rockery/dashboard`.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { Messaging } from '../messaging.js'
import { aBoolean, aFunction, aText, checked, checkedOptions, rule, type Rules } from '../store/arguments.js'
import { createHandler } from './handler.js'
import { sourceOf } from './source.js'

/** Options of {@link createDashboard}. `Request` is the request of your framework. */
export interface DashboardOptions<Request extends IncomingMessage = IncomingMessage> {
  /** Whose queues and store to show. Each payload is decoded with the codec that its queue was given here. */
  messaging: Messaging
  /**
   * Called for every request, with `'write'` for an action and `'read'` for the rest. Only `true` admits it. A throw
   * refuses it, and becomes a `RockeryWarning` on `process`.
   */
  authorize: (request: Request, access: 'read' | 'write') => boolean | Promise<boolean>
  /** Refuses every action, and shows no buttons for them. Default `false`. */
  readOnly?: boolean
  /** Names this deployment in the page's header and title. Default none. */
  name?: string
}

const rules: Rules<DashboardOptions> = {
  messaging: rule('a messaging from openMessaging()', (value) => value instanceof Messaging),
  authorize: rule('a function that says whether a request may use the dashboard', aFunction.accepts),
  readOnly: aBoolean,
  name: aText('a name', 255),
}

/**
 * Gives a request handler that serves the dashboard, for `node:http`, Express and their like. It answers every request
 * that it is given, and never looks at the path, so it can be mounted anywhere. Fails with `INVALID_ARGUMENT` without
 * `authorize`.
 *
 * @example
 * app.use('/admin/queues', createDashboard({ messaging, authorize: (request) => isAdmin(request) }))
 */
export function createDashboard<Request extends IncomingMessage = IncomingMessage>(
  options: DashboardOptions<Request>,
): (request: Request, response: ServerResponse) => void {
  const given = checkedOptions<DashboardOptions<Request>>('createDashboard', options, rules)
  const messaging = checked('the option messaging of createDashboard', given.messaging!, rules.messaging)
  const authorize = checked('the option authorize of createDashboard', given.authorize!, rules.authorize)
  const source = sourceOf(given.name ?? '', messaging)
  return createHandler({ source, authorize, readOnly: given.readOnly ?? false })
}
