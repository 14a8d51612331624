import { queueBehaviour } from '../queue/behaviour/index.js'
import { elected } from '../queue/deployment.js'

queueBehaviour(elected, { lacks: ['transactions'] })
