import type { Plan } from '../../scenario/plan.js'
import { P2P_PORT } from '../real/layout.js'

/** Where things are inside a container. The Dockerfiles in docker/ agree with these. */
export const APP_DIR = '/opt/turncoat'
export const DATA_DIR = '/data'
export const RESULTS_DIR = `${DATA_DIR}/results`
export const HEALTH_FILE = '/tmp/healthy'
export const USER_ID = 1000
export const IMAGE_USER_FILE = `${APP_DIR}/user/user.json`
/** Where a program's container finds what `prepare` wrote. */
export const PREPARED_DIR = `${APP_DIR}/prepared`

export const PORTS = { runner: 4000, p2p: P2P_PORT, attacker: 4002, metrics: 9100 } as const

export const RUNNER = 'runner'
const RESERVED = [RUNNER, 'keys', 'prometheus']

/** The service, and so the host name, of each instance: its own name, if DNS can hold that. */
export function serviceNames({ instances }: Plan): Map<string, string> {
  const usable = (name: string): boolean =>
    /^[a-z][a-z\d-]{0,35}$/.test(name) && !RESERVED.includes(name)
  // `node3` cannot clash with an instance's name, which has a hyphen before its number.
  return new Map(instances.map(({ name }, at) => [name, usable(name) ? name : `node${at}`]))
}
