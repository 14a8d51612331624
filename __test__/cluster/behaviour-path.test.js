import { queueBehaviour } from '../queue/behaviour/index.js'
import { elected } from '../queue/deployment.js'
import { lacking } from '../queue/features.js'

// This client is the owner, so its handlers run in the owner's thread.
queueBehaviour(elected, { lacks: lacking('Through an owner').filter((feature) => feature !== 'ownersThread') })
