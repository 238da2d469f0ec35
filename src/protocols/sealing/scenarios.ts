import { allOf, defineScenario, eventually, expectBroken, observed, z } from '../../index.js'
import type { Attack, Condition, NodeGroup } from '../../index.js'
import { noFalseSeal, onlyWatched } from './checks.js'
import type { SealingMessage } from './messages.js'
import { attackPlayedOut } from './played-out.js'
import { createSealing } from './protocol.js'
import type { SealingOptions } from './sealer.js'
import { wintermuteAttack } from './wintermute.js'

const params = {
  blocks: z.int().min(1).max(100).default(3).describe('How many blocks are proposed.'),
  chunks: z.int().min(1).max(64).default(3).describe('How many chunks each block has.'),
}

function nodes(corruptVerifiers: readonly number[]): Record<string, NodeGroup> {
  return {
    executor: { count: 3, corrupt: [0, 1] },
    verifier: { count: 4, corrupt: corruptVerifiers },
    sealer: { count: 2 },
  }
}

function allSealed({ blocks: count }: SealingOptions): Condition {
  return allOf(
    observed('executed', { by: 'executor', count }),
    observed('sealed', { by: 'sealer', count }),
  )
}

const attacker = { name: 'wintermute', setup: wintermuteAttack }

/** The `wintermute` scenario, in which `no-false-seal` is expected to break. */
export const wintermute = defineScenario(
  {
    name: 'wintermute',
    description: 'Two corrupt executors and three corrupt verifiers get a forged result sealed',
    params,
  },
  (chain) => ({
    protocol: createSealing(chain),
    nodes: nodes([0, 1, 2]),
    attacker,
    until: allSealed(chain),
    checks: [expectBroken(noFalseSeal())],
  }),
)

export const wintermuteDefended = defineScenario(
  {
    name: 'wintermute-defended',
    description: 'The same attack with one corrupt verifier gets nothing false sealed',
    params,
  },
  (chain) => ({
    protocol: createSealing(chain),
    nodes: nodes([0]),
    attacker,
    until: attackPlayedOut(chain),
    checks: [noFalseSeal()],
  }),
)

function watch(attack: Attack<SealingMessage>): void {
  attack.onEgress((event) => {
    attack.observe('saw', { direction: 'egress', type: event.message.type })
    event.pass()
  })
  attack.onIngress((event) => {
    attack.observe('saw', { direction: 'ingress', type: event.message.type })
    event.pass()
  })
}

export const passThrough = defineScenario(
  {
    name: 'pass-through',
    description: 'An attacker sees all traffic of its nodes and changes nothing; every block seals',
    params,
  },
  (chain) => ({
    protocol: createSealing(chain),
    nodes: nodes([0, 1, 2]),
    attacker: { name: 'pass-through', setup: watch },
    until: allSealed(chain),
    checks: [noFalseSeal(), eventually('every-block-sealed', allSealed(chain)), onlyWatched()],
  }),
)
