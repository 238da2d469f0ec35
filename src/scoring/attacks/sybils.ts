import { z } from 'zod'
import type { ForwardingRefusal } from '../../attacker/gossip/gossip.js'
import type { Measure } from '../../scenario/checks/check.js'
import { defineAttack, type AttackContext, type ExperimentAttack } from './attack.js'
import { namesField } from '../schema/fields.js'

const EVERYONE = 10_000

/** Makes a stock router behave as the Sybils of the 2020 study did. */
export const SYBIL_ROUTER: Pick<ExperimentAttack, 'overlay' | 'scoring'> = {
  // It grafts each new peer, and grafts again within 15 heartbeats of the end of each back-off.
  overlay: { D: EVERYONE, Dlo: EVERYONE, Dhi: EVERYONE },
  // Every peer scores 0, which is too little for IHAVE or IWANT in either direction.
  scoring: {
    thresholds: { gossipThreshold: 1 },
    params: { appSpecificWeight: 0, IPColocationFactorWeight: 0, behaviourPenaltyWeight: 0 },
    channels: {},
    application: false,
  },
}

/** Counts the messages that corrupt nodes received and did not pass on. */
export const countWithheld: Measure = () => {
  let withheld = 0
  return {
    onEvent({ kind, label }) {
      if (kind === 'drop' && label === 'not-forwarded') withheld++
    },
    onEnd: () => ({ withheld }),
  }
}

type Withholding<Shape extends z.ZodRawShape> = Pick<
  ExperimentAttack<Shape>,
  'name' | 'description' | 'options' | 'problems'
> & {
  /** Default: everything. */
  readonly refusal?: (context: AttackContext<Shape>) => ForwardingRefusal
}

const withholders = new Set<ExperimentAttack>()

/** Sybils that push into every mesh, relay well until the attack starts, and then hold back. */
function withholding<Shape extends z.ZodRawShape>({
  refusal,
  ...rest
}: Withholding<Shape>): ExperimentAttack {
  const attack = defineAttack({
    ...rest,
    ...SYBIL_ROUTER,
    metrics: ['withheld'],
    begin: ({ gossip }, context) => gossip.refuseToForward(refusal?.(context)),
    measure: () => countWithheld,
  })
  withholders.add(attack)
  return attack
}

/** Whether an attack is one of this file's, which have no handlers and send nothing. */
export const onlyWithholds = (attack: ExperimentAttack): boolean => withholders.has(attack)

export const eclipse = withholding({
  name: 'eclipse',
  description: 'Sybils crowd into the meshes of the nodes that they connect to, and relay nothing',
  options: {},
})

export const censor = withholding({
  name: 'censor',
  description: "Sybils relay everything but their victims' messages",
  options: { victims: namesField().describe('The groups or nodes that are censored.') },
  *problems({ experiment, options, select }) {
    if (select(options.victims, ['attack', 'victims']).length === 0) {
      yield { path: ['victims'], message: 'it names no node' }
    }
    if (!experiment.signing) {
      yield { path: ['name'], message: 'unsigned gossip has no author to censor; turn signing on' }
    }
  },
  refusal: ({ options, select }) => ({
    origins: select(options.victims, []).map(({ name }) => name),
  }),
})

export const degrade = withholding({
  name: 'degrade',
  description: 'Sybils drop a share of the messages, each by its own draw',
  options: { percent: z.number().gt(0).max(100).default(90).describe('How much each drops.') },
  refusal: ({ options }) => ({ percent: options.percent }),
})

export const coldBoot = withholding({
  name: 'cold-boot',
  description: 'Sybils join a new network with the honest nodes, and never relay anything',
  options: {},
  *problems({ attackMs }) {
    if (attackMs === 0) return
    yield { path: ['start'], message: 'a cold boot begins with the network; write "start: 0s"' }
  },
})

export const covertFlash = withholding({
  name: 'covert-flash',
  description: 'Sybils earn a good score, and then all stop relaying at once',
  options: {},
  *problems({ nodes, attackMs }) {
    if (nodes.some(({ corrupt, joinMs }) => corrupt && joinMs < attackMs)) return
    yield { path: ['start'], message: 'it must be after the Sybils join, or they earn no score' }
  },
})

export const sybilIp = withholding({
  name: 'sybil-ip',
  description: 'Sybils that share a few IP addresses crowd into the meshes, and relay nothing',
  options: {},
  *problems({ experiment }) {
    if (Object.values(experiment.groups).some(({ corrupt, ips }) => corrupt && ips)) return
    yield { path: ['name'], message: 'no Sybils share an address; give a corrupt group "ips"' }
  },
})
