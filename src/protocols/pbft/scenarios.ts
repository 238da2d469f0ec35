import { after, allOf, clients, defineScenario, drained, eventually } from '../../index.js'
import { observed, progress, until, z } from '../../index.js'
import { commitsNothingDuring, keepsWhatItSynced, pbftSafety } from './checks.js'
import { PBFT_BUGS, pbftWithBug } from './planted-bugs.js'
import { pbft } from './protocol.js'

const count = z.int().min(1)

export const pbftScenario = defineScenario(
  {
    name: 'pbft',
    description: 'PBFT orders the requests of a few clients',
    runtime: 'sim',
    params: {
      nodes: count.default(4),
      clients: count.default(2),
      requests: count.default(3).describe('for each client'),
      batchSize: count.default(1),
      bug: z.enum(PBFT_BUGS).default('none'),
    },
  },
  ({ nodes, requests, batchSize, bug, ...params }) => {
    const total = params.clients * requests
    const all = clients(params.clients, { total: requests })
    const boundMs = 30_000 + 100 * total
    return {
      protocol: pbftWithBug(bug, {
        batchSize,
        clients: all.map(({ name }) => name),
        // Even a short run passes a checkpoint, so that a search meets state transfer too.
        checkpointInterval: Math.min(20, Math.ceil((total * 2) / 3)),
      }),
      nodes: { replica: { count: nodes } },
      clients: all,
      deadline: boundMs + 1000,
      stopWhenBroken: true,
      checks: [...pbftSafety(), progress({ within: boundMs })],
    }
  },
)

export const partitionHeal = defineScenario({
  name: 'partition-heal',
  description: "PBFT's primary is cut off, commits nothing, and catches up once it is back",
  protocol: pbft,
  nodes: { replica: { count: 4 } },
  clients: clients(2, { total: 40 }),
  faults: [
    until(observed('commit', { count: 50, atLeast: 3 }))
      .partition([['replica-0']])
      .named('partition'),
  ],
  checks: [
    ...pbftSafety(),
    commitsNothingDuring('partition', 'replica-0'),
    eventually('catches-up', drained({ by: 'replica-0' })),
    progress({ within: '60s' }),
  ],
})

const recovered = observed('recovered', { by: 'replica-1' })

export const crashRestart = defineScenario({
  name: 'crash-restart',
  description: 'A PBFT replica is killed mid-run, and recovers from its log',
  protocol: pbft,
  nodes: { replica: { count: 4 } },
  clients: clients(2, { total: 40 }),
  faults: [
    // Between two checkpoints, so that it needs both its snapshot and its log.
    after(observed('commit', { count: 25, by: 'replica-1' }))
      .until('1s')
      .crash('replica-1')
      .named('crash'),
  ],
  until: allOf(recovered, drained()),
  checks: [
    ...pbftSafety(),
    eventually('recovers', recovered),
    keepsWhatItSynced('replica-1'),
    progress({ within: '60s' }),
  ],
})
