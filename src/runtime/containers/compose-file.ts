import { stringify } from 'yaml'
import { ConfigError } from '../../base/errors.js'
import type { Plan } from '../../scenario/plan.js'
import { DATA_DIR, HEALTH_FILE, PORTS, RUNNER, serviceNames } from './layout.js'

const BASE_IMAGE_DEFAULT = 'node:24-slim'

/** An image that a testnet needs. One with a `member` is built on an external member's own. */
export interface Image {
  readonly tag: string
  readonly dockerfile: 'Dockerfile' | 'member.Dockerfile'
  readonly member?: string
  readonly services: readonly string[]
}

export interface ComposeOptions {
  /** The name of its images, without a tag. */
  readonly repository: string
  /** Where images are built from, and their Dockerfiles from there. Without it they must exist. */
  readonly build?: { readonly context: string; readonly dockerfiles: string }
  /** Makes it a stack, with the runner on this Swarm node, from where its results are fetched. */
  readonly swarmNode?: string
  readonly stayUp?: boolean
  /** Has a first service make the keys, for a file that is shared and so cannot come with any. */
  readonly keysAtStart?: boolean
}

type Service = Record<string, unknown>

export function imagesOf(plan: Plan, repository: string): Image[] {
  const names = serviceNames(plan)
  const byMember = new Map<string | undefined, string[]>([[undefined, []]])
  for (const { name, external } of plan.instances) {
    if (external && external.image === undefined) {
      throw new ConfigError(`${name} is an external member, and in a container it needs an "image"`)
    }
    const services = byMember.get(external?.image) ?? []
    byMember.set(external?.image, [...services, names.get(name) as string])
  }
  byMember.get(undefined)?.push(RUNNER)
  return [...byMember].map(([member, services], at) => ({
    tag: `${repository}:${at === 0 ? 'node' : `member${at}`}`,
    dockerfile: member === undefined ? 'Dockerfile' : 'member.Dockerfile',
    member,
    services,
  }))
}

/** The first service of an image builds it. The others wait for that one, so it is built once. */
function imageKeys(service: string, image: Image, { build }: ComposeOptions): Service {
  if (!build) return { image: image.tag }
  const [builder = service] = image.services
  if (service !== builder) return { image: image.tag, pull_policy: 'never', depends_on: [builder] }
  const args = {
    BASE_IMAGE: `\${TURNCOAT_BASE_IMAGE:-${BASE_IMAGE_DEFAULT}}`,
    // Compose would take a single $ for a variable.
    MEMBER_IMAGE: image.member?.split('$').join('$$'),
  }
  const dockerfile = `${build.dockerfiles}/${image.dockerfile}`
  return { image: image.tag, build: { context: build.context, dockerfile, args } }
}

function placementKeys(service: string, { swarmNode }: ComposeOptions): Service {
  if (swarmNode === undefined) return { volumes: [`${service}:${DATA_DIR}`], cap_drop: ['ALL'] }
  return {
    // Swarm removes a volume that has no name along with its task, on whichever machine that is.
    volumes: [DATA_DIR],
    // Swarm keeps a service out of DNS until it is healthy, and health here depends on DNS.
    healthcheck: { disable: true },
    deploy: {
      endpoint_mode: 'dnsrr',
      restart_policy: { condition: 'none' },
      placement: service === RUNNER ? { constraints: [`node.id == ${swarmNode}`] } : undefined,
    },
  }
}

function keysService(plan: Plan, all: readonly string[]): Service {
  return {
    command: ['keys', plan.name, '/volumes'],
    user: '0:0',
    network_mode: 'none',
    healthcheck: { disable: true },
    volumes: all.map((service) => `${service}:/volumes/${service}`),
  }
}

const PROMETHEUS: Service = {
  image: 'prom/prometheus',
  profiles: ['prometheus'],
  volumes: ['./prometheus.yml:/etc/prometheus/prometheus.yml:ro'],
  networks: ['testnet', 'default'],
  ports: ['127.0.0.1:9090:9090'],
}

// YAML 1.1, which docker-compose reads, takes more words for numbers and booleans than 1.2 does.
const toYaml = (value: unknown): string =>
  stringify(value, { version: '1.1', aliasDuplicateObjects: false, singleQuote: true })

/** The text of `compose.yaml`: a service for each node, and one for the runner and attacker. */
export function composeFile(plan: Plan, options: ComposeOptions): string {
  const { keysAtStart, swarmNode, stayUp } = options
  const nodes = [...serviceNames(plan).values()]
  const all = [...nodes, RUNNER]
  const images = imagesOf(plan, options.repository).map((image, at) =>
    keysAtStart && at === 0 ? { ...image, services: ['keys', ...image.services] } : image,
  )
  const imageKeysOf = (service: string): Service =>
    imageKeys(service, images.find(({ services }) => services.includes(service)) as Image, options)

  const services: Record<string, Service> = {}
  if (keysAtStart) services.keys = { ...imageKeysOf('keys'), ...keysService(plan, all) }
  for (const service of all) {
    const config = keysAtStart ? `${DATA_DIR}/config.json` : `/run/secrets/${service}`
    services[service] = {
      ...imageKeysOf(service),
      command: [service === RUNNER ? 'runner' : 'node', config, '--health-file', HEALTH_FILE],
      networks: ['testnet'],
      ...placementKeys(service, options),
      // Compose stops a service before those that it depends on, so the runner ends the run.
      ...(service === RUNNER && { stop_grace_period: '1m', depends_on: nodes }),
      ...(keysAtStart
        ? { depends_on: { keys: { condition: 'service_completed_successfully' } } }
        : { secrets: [service] }),
    }
  }
  if (stayUp) services.prometheus = PROMETHEUS

  const each = (value: (service: string) => object): object =>
    Object.fromEntries(all.map((service) => [service, value(service)]))
  const stack = swarmNode !== undefined
  const file = toYaml({
    version: stack ? '3.8' : undefined,
    services,
    networks: { testnet: { internal: true, driver: stack ? 'overlay' : undefined } },
    volumes: stack ? undefined : each(() => ({})),
    secrets: keysAtStart ? undefined : each((service) => ({ file: `./secrets/${service}.json` })),
  })
  return `# A Turncoat testnet. The exit code of "runner" is the verdict.\n${file}`
}

/** Has Prometheus scrape every Turncoat node. */
export function prometheusFile(plan: Plan): string {
  const names = serviceNames(plan)
  const own = plan.instances.filter(({ external }) => !external)
  const targets = own.map(({ name }) => `${names.get(name) ?? name}:${PORTS.metrics}`)
  const job = { job_name: 'turncoat', scrape_interval: '5s', static_configs: [{ targets }] }
  return toYaml({ scrape_configs: [job] })
}
