// Runs abstract-level's own suite in the folder that is given, and prints TAP.
import { join } from 'node:path'
import suite from 'abstract-level/test/index.js'
import { RockeryLevel } from 'rockery/level'
import test from 'tape'

// tape's deepEqual tells types apart by catching errors, whose stacks are costly and never shown.
Error.stackTraceLimit = 0

let count = 0

suite({ test, factory: (options) => new RockeryLevel(join(process.argv[2], String(count++)), options) })
