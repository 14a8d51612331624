import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const addon = readdirSync(root).find((name) => name.endsWith('.node'))

/** The package without its addon. */
function copyOfPackage(t) {
  const folder = temporaryFolder(t)
  for (const name of ['package.json', 'dist']) cpSync(join(root, name), join(folder, name), { recursive: true })
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'))
  return folder
}

async function expectRefusal(t, cwd, cause) {
  const source = `require('rockery').open('db').catch(({ code, message }) => console.log(code, message))`
  const said = await startNode(t, ['--eval', source], { cwd }).line()
  t.regex(said, new RegExp(`^UNSUPPORTED .* for ${process.platform}-${process.arch}.*${cause}.*Install rockery again`))
}

test('a missing addon is reported with the platform, the cause and the remedy', async (t) => {
  await expectRefusal(t, copyOfPackage(t), 'neither .* is there')
})

test('a file that is no addon is reported with the platform, the cause and the remedy', async (t) => {
  const folder = copyOfPackage(t)
  writeFileSync(join(folder, addon), 'not a library')
  await expectRefusal(t, folder, addon)
})

test('an addon of another version is refused', async (t) => {
  const folder = copyOfPackage(t)
  symlinkSync(join(root, addon), join(folder, addon))
  const file = join(folder, 'dist/src/store/version.js')
  writeFileSync(file, readFileSync(file, 'utf8').replace(`'${version}'`, `'99.0.0'`))
  await expectRefusal(t, folder, `is version ${version}, and rockery is version 99.0.0`)
})

test('the loader and the crates have the version of the package', (t) => {
  t.is(readFileSync(join(root, 'src/store/version.ts'), 'utf8').match(/VERSION = '(.*)'/)[1], version)
  t.is(readFileSync(join(root, 'Cargo.toml'), 'utf8').match(/^version = "(.*)"/m)[1], version)
})
