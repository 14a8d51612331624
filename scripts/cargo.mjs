// Runs cargo against the cached RocksDB: `node scripts/cargo.mjs clippy`.
import { main, run } from './setup/commands.mjs'
import { cargoEnvironment } from './setup/toolchain.mjs'

await main(async () => run('cargo', process.argv.slice(2), { env: await cargoEnvironment(), stdio: 'inherit' }))
