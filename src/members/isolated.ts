import { ConfigError } from '../base/errors.js'
import { checkFunction, sortOf } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { Engine, EngineContext } from '../engine/engine.js'
import { gate } from '../sim/io/promises.js'
import { compileModule, type FreshModule } from '../sim/modules/fresh-module.js'
import { simulatedOwner } from '../sim/time/simulated-owner.js'

/**
 * A role whose engine is the default export of a module. Each life of each node gets a new copy of
 * that module and of all that it imports, as it would in a process of its own. Use it for code that
 * keeps state in a module, which nodes in one process would otherwise share, even across a crash.
 *
 * Node's modules, Turncoat and packages with native add-ons are not copied.
 *
 * @example
 * ```ts
 * import { defineMessages, defineProtocol, isolated, z } from 'turncoat'
 *
 * export const protocol = defineProtocol({
 *   name: 'counter',
 *   messages: defineMessages({ add: { code: 1, schema: z.object({ n: z.int() }) } }),
 *   channels: { main: {} },
 *   roles: { peer: isolated(new URL('./engine.ts', import.meta.url)) },
 * })
 * ```
 */
export function isolated(
  module: URL,
): <M extends Message>(context: EngineContext<M>) => Promise<Engine> {
  if (!(module instanceof URL) || module.protocol !== 'file:') {
    throw new ConfigError(
      `isolated takes a file's URL, such as new URL('./engine.ts', import.meta.url), not ${sortOf(module)}`,
    )
  }
  return async (context) => {
    const owner = simulatedOwner()
    const compile = (): Promise<FreshModule> => compileModule(module)
    const compiled = owner ? gate(owner, `${module.href} to compile`, compile) : compile()
    const { default: start } = await ((await compiled) as FreshModule)()
    checkFunction(`the default export of ${module.href}`, start)
    return (start as (given: typeof context) => Engine)(context)
  }
}
