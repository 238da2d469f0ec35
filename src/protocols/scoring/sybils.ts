import { defineScenario, z } from '../../index.js'
import { secondsParam } from './params.js'
import { studyParams, studySetup } from './study.js'

const runtime = 'sim-gossip'
const SYBILS_PER_IP = 160

/** In the study, every defended run was below this, and every run that an attack hurt far above. */
const SHORT_TAIL = { latencyP99Ms: { max: 2000 } }

/** The honest nodes have had a minute to themselves. */
const LATE = { sybils: { joinAt: '1m' }, connectionFactor: 5, defended: SHORT_TAIL } as const
const EARLY = { sybilsPerHonest: 4, connectionFactor: 1, defended: SHORT_TAIL } as const

export const eclipse = defineScenario(
  {
    name: 'eclipse',
    description: 'Sybils with 20 times the connections join a running network, and relay nothing',
    runtime,
    params: studyParams,
  },
  (params, seed) =>
    studySetup({ ...LATE, sybilsPerHonest: 4, attack: { name: 'eclipse' } }, params, seed),
)

export const censor = defineScenario(
  {
    name: 'censor',
    description: "Sybils relay everything but one publisher's messages",
    runtime,
    params: studyParams,
  },
  (params, seed) => {
    const attack = { name: 'censor', victims: 'publisher-0' }
    return studySetup({ ...LATE, sybilsPerHonest: 2, attack }, params, seed)
  },
)

export const degrade = defineScenario(
  {
    name: 'degrade',
    description: 'Sybils drop most messages, and relay the rest',
    runtime,
    params: {
      ...studyParams,
      percent: z.number().gt(0).max(100).default(90).describe('How much each drops.'),
    },
  },
  ({ percent, ...params }, seed) =>
    studySetup({ ...LATE, sybilsPerHonest: 2, attack: { name: 'degrade', percent } }, params, seed),
)

export const coldBoot = defineScenario(
  {
    name: 'cold-boot',
    description: 'Sybils are there when the network starts, and relay nothing',
    runtime,
    params: studyParams,
  },
  (params, seed) =>
    studySetup({ ...EARLY, attack: { name: 'cold-boot', start: '0s' } }, params, seed),
)

export const covertFlash = defineScenario(
  {
    name: 'covert-flash',
    description: 'Sybils behave for two minutes, and then all stop relaying',
    runtime,
    params: { ...studyParams, seconds: secondsParam(300) },
  },
  (params, seed) =>
    studySetup({ ...EARLY, attack: { name: 'covert-flash', start: '2m' } }, params, seed),
)

export const sybilIp = defineScenario(
  {
    name: 'sybil-ip',
    description: 'A cold boot by Sybils that share a few IP addresses',
    runtime,
    params: {
      ...studyParams,
      ips: z.int().min(1).optional().describe('Default: one for every 160 Sybils.'),
    },
  },
  ({ ips, ...params }, seed) => {
    const { sybils = params.honest * EARLY.sybilsPerHonest } = params
    return studySetup(
      {
        ...EARLY,
        attack: { name: 'sybil-ip', start: '0s' },
        sybils: { ips: ips ?? Math.ceil(sybils / SYBILS_PER_IP) },
        score: { IPColocationFactorWeight: -10, IPColocationFactorThreshold: 1 },
        defended: { attackerMeshShare: { max: 0.5 } },
      },
      params,
      seed,
    )
  },
)
