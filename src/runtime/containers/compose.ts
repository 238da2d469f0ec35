import type { Deployment } from './deployment.js'
import { docker, DockerError, dockerRows, exec } from './docker.js'
import { RUNNER } from './layout.js'

const SERVICE_LABEL = 'com.docker.compose.service'

async function findCompose(): Promise<string[]> {
  for (const command of [['docker', 'compose'], ['docker-compose']]) {
    if (await exec([...command, 'version']).then(Boolean, () => false)) return command
  }
  throw new DockerError(
    'the compose runtime needs "docker compose" or "docker-compose", and found neither',
  )
}

export async function composeDeployment(name: string): Promise<Deployment> {
  const compose = await findCompose()
  const ours = ['--filter', `label=com.docker.compose.project=${name}`]
  const containerOf = (service: string): Promise<string> =>
    docker('ps', '--all', '--quiet', ...ours, '--filter', `label=${SERVICE_LABEL}=${service}`)
  const remove = async (kind: string, ...flags: string[]): Promise<void> => {
    const all = kind === 'container' ? ['--all'] : []
    const ids = (await dockerRows(kind, 'ls', '--quiet', ...all, ...ours)).flat()
    if (ids.length > 0) await docker(kind, 'rm', ...flags, ...ids)
  }

  return {
    folderOptions: { repository: name },
    async up(where) {
      await exec(
        [...compose, '--project-name', name, '--file', 'compose.yaml', 'up', '--detach'],
        where,
      )
    },
    async ended() {
      const format = `{{.Label "${SERVICE_LABEL}"}}\t{{.Status}}`
      const exited = [...ours, '--filter', 'status=exited']
      const rows = await dockerRows('ps', '--all', ...exited, '--format', format)
      return rows.map(([service = '', status = '']) => {
        const code = /\((\d+)\)/.exec(status)?.[1]
        return { service, failure: code === '0' ? undefined : `exited with code ${code ?? '?'}` }
      })
    },
    runner: async () => (await containerOf(RUNNER)) || undefined,
    logs: async (service) => exec(['docker', 'logs', await containerOf(service)], { mixed: true }),
    // By label and by force: `down` would stop each container politely first, and in turn.
    async down() {
      await remove('container', '--force', '--volumes')
      await Promise.all([remove('network'), remove('volume')])
    },
  }
}
