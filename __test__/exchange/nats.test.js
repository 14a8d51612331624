import { exchangeBehaviour } from './behaviour/index.js'
import { onNats } from './deployments.js'

exchangeBehaviour(onNats)
