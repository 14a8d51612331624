import { exchangeBehaviour } from './behaviour/index.js'
import { embedded } from './deployments.js'

exchangeBehaviour(embedded)
