import { keysOf } from '../../base/text.js'
import type { Client } from '../clients.js'
import type { NodeGroup, NodeSettings, ScenarioSetup } from '../scenario.js'

// A scenario file is run without a type check, and a misspelt key must not be ignored.

export { checkKeys, keysOf } from '../../base/text.js'

// prettier-ignore
export const SETUP_KEYS = keysOf<ScenarioSetup>({
  protocol: 0, nodes: 0, network: 0, attacker: 0, faults: 0, clients: 0, script: 0, until: 0,
  deadline: 0, checks: 0, measures: 0, stopWhenBroken: 0, maxLag: 0, warnings: 0,
})

// prettier-ignore
export const GROUP_KEYS = keysOf<NodeGroup>({
  count: 0, role: 0, corrupt: 0, twins: 0, ejected: 0, settings: 0, external: 0,
})

// prettier-ignore
export const CLIENT_KEYS = keysOf<Client>({
  name: 0, total: 0, maxInFlight: 0, ignoreNodes: 0, latency: 0, retry: 0,
})

// prettier-ignore
export const SETTING_KEYS = keysOf<NodeSettings>({
  maxGossipBytes: 0, maxUnicastBytes: 0, inboundQueueSize: 0, inboundQueueBytes: 0,
  duplicateWindow: 0, authorization: 0, misbehavior: 0, unicastRateLimit: 0, disallow: 0,
  router: 0, muxer: 0, topology: 0, updateInterval: 0, dial: 0, connectionPruning: 0, gater: 0,
  dnsResolver: 0, subscriptionFilter: 0, scoring: 0, overlay: 0, inspector: 0, unicast: 0,
  metricsPort: 0, metricsHost: 0, sampleInterval: 0, sampleStats: 0,
  linkLatency: 0, linkJitter: 0, processingLatency: 0, storageLatency: 0,
  bandwidthBytesPerSecond: 0, ip: 0, tickInterval: 0,
})
