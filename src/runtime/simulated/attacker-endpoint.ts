import type { AttackerEndpoint } from '../../attacker/link/endpoint.js'
import type { Owner } from '../../sim/owner/owner.js'

/** An object whose methods run as `owner`, whoever calls them. */
function ownedBy<T extends object>(owner: Owner, target: T): T {
  return new Proxy(target, {
    get(_, key) {
      const value: unknown = Reflect.get(target, key)
      if (typeof value !== 'function') return value
      return (...args: unknown[]) => owner.run((): unknown => Reflect.apply(value, target, args))
    },
  })
}

/** In simulation a corrupt node and its attacker call each other directly. Each stays its own. */
export function acrossOwners(
  endpoint: AttackerEndpoint,
  node: Owner,
  attacker: Owner,
): AttackerEndpoint {
  if (!('direct' in endpoint)) return endpoint
  const direct = ownedBy(node, endpoint.direct)
  const registerAttacker: typeof direct.registerAttacker = (observer) =>
    ownedBy(node, direct.registerAttacker(ownedBy(attacker, observer)))
  return {
    direct: Object.create(direct, {
      registerAttacker: { value: registerAttacker },
    }) as typeof direct,
  }
}
