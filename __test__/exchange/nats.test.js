import { exchangeBehaviour } from './behaviour/index.js'
import { onNats } from './deployments.js'

// These mostly wait for the server to miss someone.
exchangeBehaviour(onNats, { together: ['deaths', 'restarts', 'liveness'] })
