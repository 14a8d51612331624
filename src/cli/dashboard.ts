// dashboard: a page in the browser, for a database or for NATS.
import { once } from 'node:events'
import type { Command } from 'commander'
import { openMessaging } from '../../index.js'
import { type Source, sourceOf } from '../dashboard/source.js'
import { type OutputOptions, report } from './output.js'
import { guessing } from './task-data.js'
import { integer, UsageError } from './usage.js'
import { WatchedDatabase } from './watched.js'

interface DashboardOptions extends OutputOptions {
  nats?: string
  namespace?: string
  port: number
  readOnly?: boolean
}

const CLOSE_PATIENCE = 2000

type ClosableSource = Source & { close(): Promise<void> }

export function addDashboardCommand(program: Command): void {
  program
    .command('dashboard [path]')
    .description('serve a page with the queues and the store, on this machine only')
    .option('--nats <url>', 'show the queues on NATS, in place of a database; commas part several servers')
    .option('--namespace <name>', 'with --nats: the namespace of the queues')
    .option('--port <number>', 'the port on 127.0.0.1; 0 takes a free one', integer(0, 65_535), 0)
    .option('--read-only', 'allow no action')
    .action(dashboard)
}

async function dashboard(path: string | undefined, options: DashboardOptions): Promise<void> {
  const { nats, namespace, port, readOnly = false } = options
  if ((path === undefined) === (nats === undefined))
    throw new UsageError('Give either the path of a database, or --nats.')
  if (namespace !== undefined && nats === undefined) throw new UsageError('--namespace needs --nats.')
  const source = path === undefined ? await onNats(nats!, namespace) : await WatchedDatabase.open(path)
  try {
    const { serveDashboard } = await import('../dashboard/serve.js')
    const served = await serveDashboard({ source, port, readOnly, codec: guessing })
    const stopped = Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)))
    await report(options, { url: served.url }, [
      served.url,
      'Whoever has this URL can use the dashboard. Ctrl-C ends it.',
    ])
    await stopped
    // An owner that is frozen would hold the close up for ever.
    setTimeout(() => process.exit(), CLOSE_PATIENCE).unref()
    await served.close()
  } finally {
    await source.close()
  }
}

async function onNats(urls: string, namespace: string | undefined): Promise<ClosableSource> {
  const servers = urls.split(',')
  const messaging = await openMessaging({ nats: { servers, namespace } })
  // What lies before the last @ is a password or a token.
  const hosts = servers.map((server) => server.slice(server.lastIndexOf('@') + 1)).join(', ')
  const name = namespace === undefined ? hosts : `${namespace} on ${hosts}`
  return { ...sourceOf(name, messaging), close: () => messaging.close() }
}
