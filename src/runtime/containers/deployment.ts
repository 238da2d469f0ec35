import type { Image } from './compose-file.js'
import { docker, exec, type ExecOptions } from './docker.js'
import { FOLDER_BUILD, type FolderOptions } from './folder.js'

/** A service that no longer runs. `failure` says how it ended, unless it exited with 0. */
export interface Ended {
  readonly service: string
  readonly failure: string | undefined
}

/** One run's containers, on Compose or on Swarm. */
export interface Deployment {
  readonly folderOptions: FolderOptions
  /** Starts the testnet in the folder `cwd`, whose images have been built. */
  up(where: ExecOptions, images: readonly Image[]): Promise<void>
  ended(): Promise<Ended[]>
  /** The id of the runner's container, which is on the engine that we talk to. */
  runner(): Promise<string | undefined>
  logs(service: string): Promise<string>
  /** Removes containers, networks and volumes, however far `up` came. */
  down(): Promise<void>
}

export async function buildImage(where: ExecOptions, image: Image): Promise<void> {
  const { tag, dockerfile } = image
  const TAG = dockerfile === 'member.Dockerfile' ? tag : undefined
  const values = { BASE_IMAGE: process.env.TURNCOAT_BASE_IMAGE, TAG, ...image.args }
  const args = Object.entries(values).flatMap(([name, value]) =>
    value ? ['--build-arg', `${name}=${value}`] : [],
  )
  // With no cache, runs share no layer that one could remove while another is building on it.
  const flags = ['--quiet', '--no-cache', '--force-rm', '--tag', tag, '--file', dockerfile]
  await exec(['docker', 'build', ...flags, ...args, FOLDER_BUILD.context], where)
}

/** Removes an image, if it came to be built, and the stage that its build left. */
export async function removeImage({ tag, dockerfile }: Image): Promise<void> {
  await docker('image', 'rm', tag).catch(() => undefined)
  if (dockerfile !== 'member.Dockerfile') return
  await docker('image', 'prune', '--force', '--filter', `label=turncoat.stage-of=${tag}`)
}
