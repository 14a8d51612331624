import { queueBehaviour } from '../queue/behaviour/index.js'
import { connected } from '../queue/deployment.js'

queueBehaviour(connected, { lacks: ['transactions', 'ownersThread'] })
