import { stringify } from 'yaml'
import { ConfigError } from '../../base/errors.js'
import { hasPrograms } from '../../members/program/prepare.js'
import type { Plan } from '../../scenario/plan.js'
import { hostsOf } from '../real/layout.js'
import { DATA_DIR, HEALTH_FILE, PORTS, PREPARED_DIR, RUNNER, serviceNames } from './layout.js'

const BASE_IMAGE_DEFAULT = 'node:24-slim'

/** An image that a testnet needs. */
export interface Image {
  readonly tag: string
  readonly dockerfile: 'Dockerfile' | 'member.Dockerfile'
  /** The Dockerfile's arguments, but for the base image. */
  readonly args: Readonly<Record<string, string>>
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
  /** For a testnet with programs: the first three numbers of its addresses. */
  readonly subnet?: string
}

type Service = Record<string, unknown>

export function imagesOf(plan: Plan, repository: string): Image[] {
  const names = serviceNames(plan)
  const tools = hasPrograms(plan) && { TOOLS: 'nft tc ss' }
  const own: string[] = []
  const byMemberImage = new Map<string | undefined, string[]>()
  for (const { name, external, program } of plan.instances) {
    const service = names.get(name) as string
    const image = (external ?? program)?.image
    if ((external ?? program) && image === undefined) {
      const kind = external ? 'an external member' : 'a program'
      throw new ConfigError(`${name} is ${kind}, and in a container it needs an "image"`)
    }
    if (image === undefined && !tools) own.push(service)
    else byMemberImage.set(image, [...(byMemberImage.get(image) ?? []), service])
  }
  const members = [...byMemberImage].map(([image, services], at): Image => {
    const args = { ...(image !== undefined && { MEMBER_IMAGE: image }), ...tools }
    return { tag: `${repository}:member${at + 1}`, dockerfile: 'member.Dockerfile', args, services }
  })
  const services = [...own, RUNNER]
  return [{ tag: `${repository}:node`, dockerfile: 'Dockerfile', args: {}, services }, ...members]
}

/** The first service of an image builds it. The others wait for that one, so it is built once. */
function imageKeys(service: string, image: Image, { build }: ComposeOptions): Service {
  if (!build) return { image: image.tag }
  const [builder = service] = image.services
  if (service !== builder) return { image: image.tag, pull_policy: 'never', depends_on: [builder] }
  // Compose would take a single $ for a variable.
  const own = Object.entries(image.args).map(([name, text]) => [name, text.split('$').join('$$')])
  const args = {
    BASE_IMAGE: `\${TURNCOAT_BASE_IMAGE:-${BASE_IMAGE_DEFAULT}}`,
    ...(Object.fromEntries(own) as Image['args']),
  }
  const dockerfile = `${build.dockerfiles}/${image.dockerfile}`
  // Without this policy, Compose 2 first tries to pull the image.
  return {
    image: image.tag,
    pull_policy: 'build',
    build: { context: build.context, dockerfile, args },
  }
}

/** What a testnet with programs adds to its services: fixed addresses, and the right to set faults. */
function programKeys(plan: Plan, subnet: string): Map<string, Service> {
  const at = (host: string): Service => ({ networks: { testnet: { ipv4_address: host } } })
  const [names, hosts] = [serviceNames(plan), hostsOf(plan, subnet)]
  const nodes = plan.instances.map(({ name, program }): [string, Service] => {
    const service = names.get(name) as string
    const keys = {
      ...at(hosts[name] as string),
      ...(program && { volumes: [`./prepared/${service}:${PREPARED_DIR}:ro`] }),
      user: '0:0',
      init: true,
      cap_drop: undefined,
      cap_add: ['NET_ADMIN'],
    }
    return [service, keys]
  })
  const prometheus = { networks: { testnet: { ipv4_address: `${subnet}.253` }, default: {} } }
  return new Map([...nodes, [RUNNER, at(`${subnet}.254`)], ['prometheus', prometheus]])
}

function networkKeys({ swarmNode, subnet }: ComposeOptions): object {
  if (swarmNode !== undefined) return { internal: true, driver: 'overlay' }
  if (subnet === undefined) return { internal: true }
  return {
    internal: true,
    // With an address on the bridge, the machine's own listeners would be within reach.
    driver_opts: { 'com.docker.network.bridge.inhibit_ipv4': 'true' },
    ipam: { config: [{ subnet: `${subnet}.0/24` }] },
  }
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
    networks: ['testnet'],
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
  const { keysAtStart, swarmNode, stayUp, subnet } = options
  const nodes = [...serviceNames(plan).values()]
  const all = [...nodes, RUNNER]
  const images = imagesOf(plan, options.repository).map((image, at) =>
    keysAtStart && at === 0 ? { ...image, services: ['keys', ...image.services] } : image,
  )
  const imageKeysOf = (service: string): Service =>
    imageKeys(service, images.find(({ services }) => services.includes(service)) as Image, options)

  const health = ['--health-file', HEALTH_FILE]
  const services: Record<string, Service> = {}
  if (keysAtStart) services.keys = { ...imageKeysOf('keys'), ...keysService(plan, all) }
  for (const service of all) {
    const config = keysAtStart ? `${DATA_DIR}/config.json` : `/run/secrets/${service}`
    const isOwn = images[0]?.services.includes(service)
    services[service] = {
      ...imageKeysOf(service),
      // A member's own image has no health check, and may have no /tmp.
      command: [service === RUNNER ? 'runner' : 'node', config, ...(isOwn ? health : [])],
      networks: ['testnet'],
      ...placementKeys(service, options),
      // Compose stops a service before those that it depends on, so the runner ends the run.
      ...(service === RUNNER && { stop_grace_period: '1m', depends_on: nodes }),
      ...(keysAtStart
        ? { depends_on: { keys: { condition: 'service_healthy' } } }
        : { secrets: [service] }),
    }
  }
  if (stayUp) services.prometheus = { ...PROMETHEUS }
  for (const [service, keys] of subnet === undefined ? [] : programKeys(plan, subnet)) {
    Object.assign(services[service] ?? {}, keys)
  }

  const each = (value: (service: string) => object): object =>
    Object.fromEntries(all.map((service) => [service, value(service)]))
  const stack = swarmNode !== undefined
  const file = toYaml({
    version: stack ? '3.8' : undefined,
    services,
    networks: { testnet: networkKeys(options) },
    volumes: stack ? undefined : each(() => ({})),
    secrets: keysAtStart ? undefined : each((service) => ({ file: `./secrets/${service}.json` })),
  })
  return `# A Turncoat testnet. The exit code of "runner" is the verdict.\n${file}`
}

/** Has Prometheus scrape every Turncoat node. */
export function prometheusFile(plan: Plan): string {
  const names = serviceNames(plan)
  const own = plan.instances.filter(({ external, program }) => !external && !program)
  const targets = own.map(({ name }) => `${names.get(name) ?? name}:${PORTS.metrics}`)
  const job = { job_name: 'turncoat', scrape_interval: '5s', static_configs: [{ targets }] }
  return toYaml({ scrape_configs: [job] })
}
