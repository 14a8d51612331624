import { queueBehaviour } from './behaviour/index.js'
import { embedded } from './deployment.js'
import { lacking } from './features.js'

queueBehaviour(embedded, { lacks: lacking('In process') })
