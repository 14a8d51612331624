import { queueBehaviour } from './behaviour/index.js'
import { embedded } from './deployment.js'

queueBehaviour(embedded)
