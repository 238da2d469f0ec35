import { setTimeout as sleep } from 'node:timers/promises'
import type { Image } from './compose-file.js'
import { openDeployment, removeTestnet } from './testnet.js'
import type { ContainerRuntime } from './configs.js'

// A process of its own, which removes the containers of a run whose command was killed outright.

const SETTLE_MS = 2000

const [runtime, name = '', images = '[]'] = process.argv.slice(2)
const deployment = await openDeployment(runtime as ContainerRuntime, name)
// Twice, as the engine may still be making a container that it was asked for before the kill.
for (const waitMs of [0, SETTLE_MS]) {
  await sleep(waitMs)
  await removeTestnet(deployment, JSON.parse(images) as Image[]).catch(() => undefined)
}
