import type { Image } from './compose-file.js'
import { composeDeployment } from './compose.js'
import type { ContainerRuntime } from './configs.js'
import { removeImage, type Deployment } from './deployment.js'
import { requireEngine } from './docker.js'
import { swarmDeployment } from './swarm.js'

/** It rejects, with the reason, if this machine cannot run that runtime. */
export async function openDeployment(runtime: ContainerRuntime, name: string): Promise<Deployment> {
  await requireEngine(runtime)
  return (runtime === 'swarm' ? swarmDeployment : composeDeployment)(name)
}

/** Removes all that a run has made on the engine. */
export async function removeTestnet(
  deployment: Deployment,
  images: readonly Image[],
): Promise<void> {
  try {
    await deployment.down()
  } finally {
    for (const image of images) await removeImage(image)
  }
}
