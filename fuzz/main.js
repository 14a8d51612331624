// Coverage-guided fuzzing of every parser: `npm run fuzz -- [rust|js] [SECONDS]`. A failing input is kept in fuzz/corpus.
import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { main, probe, root, run } from '../scripts/setup/commands.mjs'
import { cargoEnvironment } from '../scripts/setup/toolchain.mjs'

const folder = join(root, 'fuzz')
const words = process.argv.slice(2)
const seconds = words.find((word) => /^\d+$/.test(word)) ?? '60'

/** What libFuzzer needs of rustc. They work on stable Rust. */
const COUNTERS = ['level=4', 'inline-8bit-counters', 'pc-table', 'trace-compares'].map(
  (it) => `-Cllvm-args=-sanitizer-coverage-${it}`,
)

/** @type {Record<string, (corpus: string) => Promise<void>>} */
const fuzzers = {
  async rust(corpus) {
    const limits = [`-max_total_time=${seconds}`, '-timeout=10', '-rss_limit_mb=2048', `-artifact_prefix=${corpus}-`]
    const env = { ...(await cargoEnvironment()), RUSTFLAGS: ['-Cpasses=sancov-module', ...COUNTERS].join(' ') }
    // With a target named, the flags leave the build scripts alone.
    const target = probe('rustc', ['--print', 'host-tuple']) ?? ''
    await run('cargo', ['run', '--release', '--locked', '--target', target, '--', corpus, ...limits], {
      cwd: folder,
      env,
    })
  },
  js: (corpus) => run(process.execPath, [join(folder, 'guided.js'), corpus, seconds]),
}

await main(async () => {
  const chosen = words.filter((word) => Object.hasOwn(fuzzers, word))
  for (const name of chosen.length > 0 ? chosen : Object.keys(fuzzers)) {
    const corpus = join(folder, 'corpus', name)
    mkdirSync(corpus, { recursive: true })
    await fuzzers[name](corpus)
  }
})
