import { queueBehaviour, TOPICS } from '../queue/behaviour/index.js'
import { lacking } from '../queue/features.js'
import { onNats } from './queue-deployment.js'

queueBehaviour(onNats, { lacks: lacking('NATS'), only: Object.keys(TOPICS).filter((topic) => topic !== 'delivery') })
