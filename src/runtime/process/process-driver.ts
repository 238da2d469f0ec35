import { createLinkedDriver } from '../control/linked-driver.js'
import type { DriverFactory } from '../driver.js'
import { createSecrets } from '../real/roster.js'
import { ChildLauncher } from './child-launcher.js'

/** The `process` runtime: each node is a child of the runner. */
export const createProcessDriver: DriverFactory = (plan, runner) => {
  const secrets = createSecrets(plan)
  return createLinkedDriver(plan, runner, {
    secrets,
    createLauncher: (server) => new ChildLauncher(plan, secrets, server.address),
  })
}
