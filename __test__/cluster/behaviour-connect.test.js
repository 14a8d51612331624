import { queueBehaviour } from '../queue/behaviour/index.js'
import { connected } from '../queue/deployment.js'
import { lacking } from '../queue/features.js'

queueBehaviour(connected, { lacks: lacking('Through an owner') })
