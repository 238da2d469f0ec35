import { existsSync } from 'node:fs'
import { ConfigError, errorText } from '../../base/errors.js'
import type { Spawn } from '../../members/spawned/subprocess.js'
import { locateTool, toolRunner, type RunTool } from '../../members/spawned/tools.js'
import { INTERFACE } from '../packets/shaper.js'
import type { Children } from '../real/children.js'
import { NamespaceHolder } from './holder.js'

const BRIDGE = 'bridge0'

/** From the host's IPv4 address, so that every host knows the others' without asking. */
function macOf(host: string): string {
  return ['02', '00', ...host.split('.').map((byte) => Number(byte).toString(16))].join(':')
}

function hostSetUp(host: string, hosts: readonly string[]): string[] {
  const others = hosts.filter((other) => other !== host)
  return [
    'link set lo up',
    `address add ${host}/24 broadcast + dev ${INTERFACE}`,
    `link set ${INTERFACE} address ${macOf(host)} up`,
    `route add 224.0.0.0/4 dev ${INTERFACE}`,
    // The kernel's ARP table is shared by all namespaces, and 33 hosts would fill it.
    ...others.map((other) => `neighbour add ${other} lladdr ${macOf(other)} dev ${INTERFACE}`),
  ]
}

function advice(failure: string): string {
  if (!/not permitted|denied|no space/i.test(failure)) return ''
  return (
    'allow user namespaces (on Ubuntu, "sysctl kernel.apparmor_restrict_unprivileged_userns=0"), ' +
    'run as root outside a container, or '
  )
}

/**
 * A bridge in a network namespace of its own, and a namespace on it for each host. Nothing joins it
 * to the machine's network. For any user but root, it all lies in a user namespace.
 */
export class PrivateNetwork {
  readonly #children: Children
  readonly #holders = new Map<string, NamespaceHolder>()
  #inUserNamespace = false

  private constructor(children: Children) {
    this.#children = children
  }

  /** The hosts are IPv4 addresses of one /24. The network lasts until the children are closed. */
  static async create(children: Children, hosts: readonly string[]): Promise<PrivateNetwork> {
    const network = new PrivateNetwork(children)
    try {
      if (process.platform !== 'linux') throw new ConfigError('only Linux has them')
      await network.#build(hosts)
      return network
    } catch (cause) {
      throw new ConfigError(
        `programs need network namespaces, which cannot be made here (${errorText(cause)}); ` +
          `${advice(errorText(cause))}use the runtime compose`,
        { cause },
      )
    }
  }

  /** What goes in front of a command, for it to run in a host's namespace. */
  enter(host: string): string[] {
    return this.enterOf(this.#holders.get(host) as NamespaceHolder)
  }

  /** The same for the namespaces of any holder inside this network. */
  enterOf({ pid }: NamespaceHolder, ...more: string[]): string[] {
    const user = this.#inUserNamespace ? ['--user', '--preserve-credentials'] : []
    return locateTool(['nsenter', `--target=${pid}`, ...user, '--net', ...more, '--'])
  }

  /** What goes in front of a command, for it to run as our own user and not as a seeming root. */
  asOurselves(): string[] {
    if (!this.#inUserNamespace) return []
    const [user = 0, group = 0] = [process.getuid?.(), process.getgid?.()]
    return locateTool(['unshare', `--map-user=${user}`, `--map-group=${group}`, '--'])
  }

  tools(host: string): RunTool {
    const spawn: Spawn = ({ command }, listener) =>
      new Promise((resolve) => {
        const inside = [...this.enter(host), ...locateTool(command)]
        resolve(this.#children.spawn({ command: inside }, listener))
      })
    return toolRunner(spawn)
  }

  #ip(host: string, commands: readonly string[]): Promise<string> {
    return this.tools(host)(['ip', '-batch', '-'], `${commands.join('\n')}\n`)
  }

  async #startBridgeHolder(): Promise<NamespaceHolder> {
    const start = (...flags: string[]): Promise<NamespaceHolder> =>
      NamespaceHolder.start(this.#children, locateTool(['unshare', ...flags, '--net', '--']))
    // In a user namespace root would lose its access to other users' files.
    const asRoot = process.getuid?.() === 0 ? await start().catch(() => undefined) : undefined
    this.#inUserNamespace = !asRoot
    return asRoot ?? start('--map-root-user')
  }

  async #build(hosts: readonly string[]): Promise<void> {
    this.#holders.set(BRIDGE, await this.#startBridgeHolder())
    const unshare = [...this.enter(BRIDGE), ...locateTool(['unshare', '--net', '--'])]
    const vethPairs = hosts.map(async (host, at) => {
      const holder = await NamespaceHolder.start(this.#children, unshare)
      this.#holders.set(host, holder)
      return [
        `link add name port${at} type veth peer name ${INTERFACE} netns ${holder.pid}`,
        `link set port${at} master ${BRIDGE} up`,
      ]
    })
    await this.#ip(BRIDGE, [
      `link add name ${BRIDGE} up type bridge mcast_snooping 0`,
      ...(await Promise.all(vethPairs)).flat(),
    ])
    await Promise.all(hosts.map((host) => this.#setUp(host, hosts)))
  }

  /** Both settings belong to the host's own namespace. */
  async #setUp(host: string, hosts: readonly string[]): Promise<void> {
    const set = (path: string, value: string): Promise<string> =>
      this.tools(host)(['tee', `/proc/sys/net/${path}`], value)
    // Faults act on IPv4, so a link-local IPv6 address would be a way round them.
    if (existsSync('/proc/sys/net/ipv6')) await set(`ipv6/conf/${INTERFACE}/disable_ipv6`, '1')
    // As in a container, any user may listen on any port.
    if (this.#inUserNamespace) await set('ipv4/ip_unprivileged_port_start', '0')
    await this.#ip(host, hostSetUp(host, hosts))
  }
}
