// Runs cargo against the cached RocksDB. With these flags it shares the addon's crates:
// `node scripts/cargo.mjs test --release --workspace`.
import { main } from './setup/commands.mjs'
import { cargo } from './setup/toolchain.mjs'

await main(() => cargo(process.argv.slice(2)))
