import { exchangeBehaviour } from './behaviour/index.js'
import { connected } from './deployments.js'

exchangeBehaviour(connected())
