import { join } from 'node:path'
import type { Image } from './compose-file.js'
import type { Deployment } from './deployment.js'
import { docker, DockerError, dockerRows, exec, poll } from './docker.js'
import { RUNNER } from './layout.js'

const REMOVAL_MS = 120_000

/** Docker's address for each other machine, if images are to be copied there. */
function otherEngines(): string[] {
  return (process.env.TURNCOAT_SWARM_HOSTS ?? '')
    .split(',')
    .map((host) => host.trim())
    .filter(Boolean)
}

async function thisManager(): Promise<{ id: string; machines: number }> {
  const format = '{{.Swarm.ControlAvailable}}\t{{.Swarm.NodeID}}\t{{.Swarm.Nodes}}'
  const [[manager, id = '', machines] = []] = await dockerRows('info', '--format', format)
  if (manager === 'true') return { id, machines: Number(machines) }
  throw new DockerError(
    'the swarm runtime needs an engine that is a Swarm manager; see "docker swarm init"',
  )
}

export async function swarmDeployment(name: string): Promise<Deployment> {
  const { id, machines } = await thisManager()
  const registry = process.env.TURNCOAT_REGISTRY?.replace(/\/$/, '')
  const hosts = otherEngines()
  if (machines > 1 && !registry && hosts.length === 0) {
    throw new DockerError(
      `the image has to reach ${machines} machines: set TURNCOAT_REGISTRY or TURNCOAT_SWARM_HOSTS`,
    )
  }
  const ours = ['--filter', `label=com.docker.stack.namespace=${name}`]
  let copied: string[] = []

  const distribute = async (folder: string, images: readonly Image[]): Promise<void> => {
    const tags = images.map(({ tag }) => tag)
    if (registry) await Promise.all(tags.map((tag) => docker('push', tag)))
    if (hosts.length === 0) return
    const archive = join(folder, 'images.tar')
    await docker('save', '--output', archive, ...tags)
    copied = tags
    await Promise.all(hosts.map((host) => docker('--host', host, 'load', '--input', archive)))
  }
  const isClear = async (...engine: string[]): Promise<boolean> =>
    (await docker(...engine, 'ps', '--all', '--quiet', ...ours)) === '' &&
    (await docker(...engine, 'network', 'ls', '--quiet', ...ours)) === ''

  return {
    folderOptions: { repository: registry ? `${registry}/${name}` : name, swarmNode: id },
    async up(where, images) {
      await distribute(where.cwd ?? '.', images)
      const source = registry ? ['--with-registry-auth'] : ['--resolve-image', 'never']
      await exec(
        ['docker', 'stack', 'deploy', ...source, '--compose-file', 'compose.yaml', name],
        where,
      )
    },
    async ended() {
      const format = '{{.Name}}\t{{.CurrentState}}\t{{.Error}}'
      const rows = await dockerRows('stack', 'ps', '--no-trunc', '--format', format, name)
      return rows
        .filter(([, state = '']) => /^(Complete|Failed|Rejected|Shutdown|Orphaned)/.test(state))
        .map(([task = '', state = '', error = '']) => ({
          service: task.slice(name.length + 1).replace(/\..*/, ''),
          failure: state.startsWith('Complete') ? undefined : `ended: ${error || state}`,
        }))
    },
    async runner() {
      const label = `label=com.docker.swarm.service.name=${name}_${RUNNER}`
      return (await docker('ps', '--all', '--quiet', '--filter', label)) || undefined
    },
    logs: (service) =>
      exec(['docker', 'service', 'logs', '--raw', `${name}_${service}`], { mixed: true }),
    // Swarm removes things in its own time, and refuses a network for as long as tasks are on it.
    async down() {
      const engines = [[], ...hosts.map((host) => ['--host', host])]
      await poll(`Swarm to remove the stack ${name}`, REMOVAL_MS, async () => {
        await docker('stack', 'rm', name).catch(() => undefined)
        const clear = await Promise.all(engines.map((engine) => isClear(...engine)))
        return clear.every(Boolean) || undefined
      })
      if (copied.length === 0) return
      await Promise.all(hosts.map((host) => docker('--host', host, 'image', 'rm', ...copied)))
    },
  }
}
