import type { Instance } from '../../scenario/schema/instances.js'
import type { FreshModule } from '../../sim/modules/fresh-module.js'
import type { HostedKind } from '../kind.js'
import type { AppNode } from './app-node.js'

const modules = new WeakMap<Instance, FreshModule>()
// Loaded only for a scenario that has applications, since it brings much of libp2p with it.
let Node: typeof AppNode

/** A JavaScript module that builds its own libp2p node. */
export const appKind: HostedKind = {
  hosted: true,
  async prepare(_plan, instances) {
    const [{ loadApp }, loaded] = await Promise.all([
      import('./module.js'),
      import('./app-node.js'),
    ])
    Node = loaded.AppNode
    for (const instance of instances) modules.set(instance, await loadApp(instance))
  },
  start: (environment) =>
    Node.open(environment, modules.get(environment.incarnation.instance) as FreshModule),
}
