// The npm scripts. Each installs and builds what it needs, so any of them can be the first command in a fresh clone.
import { rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { assemble } from './assemble.mjs'
import { build, buildBesideTsc, buildJavaScript } from './setup/build.mjs'
import { chromium } from './setup/chromium.mjs'
import { main, root, run, say, SetupError } from './setup/commands.mjs'
import { natsServer } from './setup/nats.mjs'
import { NODE_VERSIONS, nodeBinary } from './setup/node.mjs'
import { installPackages, tool } from './setup/packages.mjs'
import { requireTestPrograms } from './setup/programs.mjs'
import { promtool } from './setup/promtool.mjs'
import { cargo, requireComponent } from './setup/toolchain.mjs'

// The addon's profile, and the features of the whole workspace: with any others cargo would build each crate again.
const LIKE_THE_ADDON = ['--release', '--workspace', '--locked']

/** Where the user typed the command. npm itself moves to the checkout. */
const userFolder = process.env.INIT_CWD ?? process.cwd()

/** @type {Record<string, ((args: string[]) => Promise<void>) | undefined>} */
const tasks = {
  build,

  async prepare() {
    // npm 10 runs this script even for `npm pack --ignore-scripts`.
    if (process.env.npm_config_ignore_scripts !== 'true') await build()
  },

  /** Only the dashboard's page and the CommonJS entries, for those who run tsc themselves. */
  async page() {
    await installPackages('.')
    await buildBesideTsc(join(root, 'dist'))
  },

  async start(args) {
    await build()
    await runProgram('examples/index-folder/main.js', args)
  },

  /** Arguments go to ava, and leave out the Rust tests: `npm test -- __test__/queue`. */
  async test(args) {
    const isWhole = args.length === 0
    if (isWhole) await requireTestPrograms()
    await build()
    // Fetched now, a download does not count against a test's timeout.
    await natsServer()
    await chromium()
    if (isWhole) {
      await promtool()
      await cargo(['test', ...LIKE_THE_ADDON])
    }
    await tool('ava', args, { stdio: 'inherit' })
  },

  /** The slow tests of the packages, as users install them. Arguments go to ava. */
  async 'test:install'(args) {
    await build()
    for (const version of NODE_VERSIONS) await nodeBinary(version)
    await tool('ava', ['--config', '__test__/package/install/ava.config.js', ...args], { stdio: 'inherit' })
  },

  /** Packs a release into release/: of this machine's addon, or of those in the folder that is given. */
  async assemble([addons]) {
    await (addons ? buildJavaScript() : build())
    const folder = addons ? resolve(userFolder, addons) : root
    rmSync(join(root, 'release'), { recursive: true, force: true })
    await assemble(folder, join(root, 'release'))
  },

  async stress(args) {
    await build()
    await runProgram('__test__/stress/main.js', args)
  },

  async bench(args) {
    await build()
    await runProgram('benchmark/main.js', args)
  },

  /** Arguments go to the server, and override these: `npm run nats -- --port 4333`. */
  async nats(args) {
    const flags = ['--jetstream', '--addr', '127.0.0.1', '--store_dir', join(root, '.nats'), ...args]
    await run(await natsServer(), flags, { cwd: userFolder, stdio: 'inherit', label: 'nats-server' })
  },

  async fuzz(args) {
    await build()
    await runProgram('fuzz/main.js', args)
  },

  async lint() {
    requireComponent('fmt', 'rustfmt')
    requireComponent('clippy', 'clippy')
    await build()
    // The benchmark's adapters are checked against the peers' own types.
    await installPackages('benchmark')
    await runAll({
      oxlint: () => tool('oxlint', ['--deny-warnings']),
      prettier: () => tool('prettier', ['--check', '--log-level=warn', '.']),
      types: () => tool('tsc', ['--project', 'tsconfig.check.json']),
      'types of the page': () => tool('tsc', ['--project', 'src/dashboard/page']),
      rustfmt: () => run('cargo', ['fmt', '--all', '--check']),
      // `--all-targets` would check the binding as a benchmark, in which napi exports nothing and all of it looks dead.
      clippy: () => cargo(['clippy', ...LIKE_THE_ADDON, '--lib', '--tests', '--', '-D', 'warnings']),
    })
  },

  async format() {
    requireComponent('fmt', 'rustfmt')
    await installPackages('.')
    await tool('prettier', ['--write', '--log-level=warn', '.'])
    await run('cargo', ['fmt', '--all'])
  },

  async docs(args) {
    await installPackages('.')
    await tool('typedoc', args)
  },
}

/**
 * Runs one of our programs in the folder where the user typed the command, so that relative paths mean what they say.
 * @param {string} file
 * @param {string[]} args
 * @returns {Promise<void>}
 */
function runProgram(file, args) {
  return run(process.execPath, [join(root, file), ...args], { cwd: userFolder, stdio: 'inherit', label: file })
}

/**
 * Runs every check, so that one failure does not hide the next.
 * @param {Record<string, () => Promise<void>>} checks
 * @returns {Promise<void>}
 */
async function runAll(checks) {
  const failed = []
  for (const [name, check] of Object.entries(checks)) {
    say(`Checking: ${name}`)
    try {
      await check()
    } catch (error) {
      if (!(error instanceof SetupError)) throw error
      say(error.message)
      failed.push(name)
    }
  }
  if (failed.length > 0) throw new SetupError(`Failed: ${failed.join(', ')}. \`npm run format\` mends layout.`)
}

await main(async () => {
  const [major, minor] = process.versions.node.split('.').map(Number)
  // The versions that can require an ES module.
  if (!(major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19))) {
    throw new SetupError(`Missing: Node.js 20.19 or a later 20, or 22.12 and up. This is ${process.version}.`)
  }
  const [name, ...args] = process.argv.slice(2)
  const task = tasks[name]
  if (!task) throw new SetupError(`Usage: node scripts/run.mjs ${Object.keys(tasks).join('|')}`)
  await task(args)
})
