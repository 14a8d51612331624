import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'

const MAIN = 'examples/index-folder/main.js'

function folderWith(t, files) {
  const folder = temporaryFolder(t)
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), contents)
  }
  return folder
}

async function index(t, ...args) {
  const result = await startNode(t, [MAIN, ...args]).ended
  t.is(result.code, 0, result.stderr)
  return result
}

/** The files, lines and bytes that the job printed for `name`. */
function row(stdout, name) {
  const line = stdout.split('\n').find((candidate) => candidate.endsWith(`  ${name}`))
  return line?.trim().split(/ +/, 3).map(Number)
}

/** The same three numbers from find and wc. */
function findAndWc(folder, pattern = '*') {
  const script = `find . -type f -name "$0" -print0 | tr -dc '\\0' | wc -c; find . -type f -name "$0" -exec cat {} + | wc -lc`
  const options = { cwd: folder, encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } }
  return execFileSync('sh', ['-c', script, pattern], options).trim().split(/\s+/).map(Number)
}

test('after a kill -9 half-way, the totals equal those of find and wc', async (t) => {
  const files = Array.from({ length: 1200 }, (_, n) => [
    `${n % 7}/${n}.${['c', 'h', 'md'][n % 3]}`,
    'a line\n'.repeat(n),
  ])
  const folder = folderWith(t, Object.fromEntries(files))
  const { stdout } = await index(t, folder)
  t.regex(stdout, /Indexed 600 of 1200\n.*SIGKILL.*\n(Indexed .*\n)*Indexed 1200 of 1200\n/)
  t.deepEqual(row(stdout, 'total'), findAndWc(folder))
  for (const extension of ['.c', '.h', '.md']) t.deepEqual(row(stdout, extension), findAndWc(folder, `*${extension}`))
})

test('odd names, odd contents, links and pipes count as they do for find and wc', async (t) => {
  const folder = folderWith(t, {
    empty: '',
    '.hidden': 'no newline at the end',
    '-rf two words.txt': 'a\r\nb\r\n',
    'é 石 🪨/new\nline.txt': '\n\n',
    'bytes.bin': Buffer.from(Array.from({ length: 200_000 }, (_, n) => n % 256)),
    'large.bin': '\n',
    'a.__proto__': 'x\n',
  })
  truncateSync(join(folder, 'large.bin'), 100 * 2 ** 20)
  // Only Linux allows names that are not UTF-8.
  for (const byte of process.platform === 'linux' ? [0xfe, 0xff] : []) {
    writeFileSync(Buffer.concat([Buffer.from(`${folder}/`), Buffer.of(byte)]), 'x\n')
  }
  symlinkSync('bytes.bin', join(folder, 'link'))
  symlinkSync('nowhere', join(folder, 'broken'))
  symlinkSync('.', join(folder, 'loop'))
  execFileSync('mkfifo', [join(folder, 'pipe')])
  t.deepEqual(row((await index(t, folder)).stdout, 'total'), findAndWc(folder))
})

test('control characters in names are printed escaped', async (t) => {
  const { stdout } = await index(t, folderWith(t, { 'a\u001b[2J\n.\u009bb\u202e': '' }))
  t.true(stdout.includes(String.raw`a\u{1b}[2J\u{a}.\u{9b}b\u{202e}`))
  t.notRegex(stdout.replaceAll('\n', ''), /[\p{Cc}\p{Cf}]/u)
})

test('the prefix query gives the files with that prefix, and their hashes', async (t) => {
  const { stdout } = await index(t, folderWith(t, { 'a/1': 'one\n', 'ab/2': '', 'b/3': '' }), 'a/')
  const hash = createHash('sha256').update('one\n').digest('hex').slice(0, 12)
  t.regex(stdout, new RegExp(`path\n${hash} +1 +4  a/1\n$`))
})

test('a file that cannot be read is named, and the rest are counted', async (t) => {
  // Permissions do not stop root, but a path that is too long stops everyone. A rename makes it so.
  const limit = Number(execFileSync('getconf', ['PATH_MAX', '/']))
  const folder = folderWith(t, { 'good.txt': 'a\n' })
  const deep = join(folder, 'a', `${'d'.repeat(49)}/`.repeat((limit - folder.length - 210) / 50))
  mkdirSync(deep, { recursive: true })
  writeFileSync(join(deep, 'f'.repeat(200)), 'b\n')
  const renamed = join(folder, 'a'.repeat(100))
  renameSync(join(folder, 'a'), renamed)
  t.teardown(() => renameSync(renamed, join(folder, 'a')))

  const { stdout, stderr } = await index(t, folder)
  t.deepEqual(row(stdout, 'total'), [1, 1, 2])
  t.regex(stderr, /Not counted: .*fff: ENAMETOOLONG/)
})

test('an empty folder gives zeros, and the database is removed', async (t) => {
  const scratch = temporaryFolder(t)
  const { stdout } = await startNode(t, [MAIN, temporaryFolder(t)], { env: { ...process.env, TMPDIR: scratch } }).ended
  t.deepEqual(row(stdout, 'total'), [0, 0, 0])
  t.deepEqual(readdirSync(scratch), [])
})

test('a missing folder, or a file, is refused in one line', async (t) => {
  const folder = folderWith(t, { file: '' })
  for (const name of ['missing', 'file']) {
    const { code, stderr } = await startNode(t, [MAIN, join(folder, name)]).ended
    t.is(code, 1)
    t.regex(stderr, new RegExp(`^Cannot index .*${name}: .*\n$`))
  }
})

test('by default it indexes its checkout without the ignored files, with or without git', async (t) => {
  const checkout = folderWith(t, {
    'package.json': '{ "type": "module" }',
    '.gitignore': 'node_modules/\n*.log\n',
    'node_modules/a.dependency': '',
    'a.log': '',
    'a.deleted': '',
  })
  cpSync(join(root, 'examples'), join(checkout, 'examples'), { recursive: true })
  symlinkSync(root, join(checkout, 'node_modules/rockery'))
  const extensions = async () => {
    const { stdout } = await startNode(t, [join(checkout, MAIN)]).ended
    return ['.json', '.dependency', '.log', '.deleted'].filter((extension) => row(stdout, extension))
  }
  t.deepEqual(await extensions(), ['.json', '.log', '.deleted'])

  for (const args of [['init'], ['add', 'a.deleted']]) execFileSync('git', args, { cwd: checkout, stdio: 'ignore' })
  rmSync(join(checkout, 'a.deleted'))
  t.deepEqual(await extensions(), ['.json'])
})
