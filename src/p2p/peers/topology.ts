import { ConfigError } from '../../base/errors.js'
import { options } from '../../base/fields.js'
import { checkOptions } from '../../base/problem.js'
import { checkKnown } from '../../base/text.js'
import { refusePromise, sortOf } from '../../base/user-function.js'
import { createRandom } from '../../engine/random.js'
import { topologySchema } from '../options-schema.js'
import type { Topology, TopologyFunction } from '../options.js'

/** The neighbours of one instance, each with whether this end does the dialling. */
export type Neighbours = ReadonlyMap<string, boolean>

/** The nodes that a topology connects. Their graph is remembered by this object. */
interface Nodes {
  readonly instances: readonly string[]
}

type Graph = Map<string, Map<string, boolean>>
type Link = (from: string, to: string) => void

const graphs = new WeakMap<Nodes, Map<unknown, Graph>>()

/** Whether the user said who dials whom, so that the other end must never step in. */
export function isDirected(topology: Topology): boolean {
  return typeof topology === 'function' || (typeof topology === 'object' && 'dials' in topology)
}

function dialledBy(
  topology: TopologyFunction,
  instance: string,
  instances: readonly string[],
): string[] {
  const dialled: unknown = refusePromise('"topology"', topology(instance, [...instances]))
  if (typeof dialled === 'object' && dialled !== null && Symbol.iterator in dialled) {
    return [...(dialled as Iterable<string>)]
  }
  throw new ConfigError(
    `"topology" must return the list of nodes that ${instance} dials, but returned ${sortOf(dialled)}`,
  )
}

const holder = options({ topology: topologySchema }, 'topology')

/** Refuses what is no topology, and one that names a node which is not among the instances. */
export function checkTopology(topology: Topology, instances?: readonly string[]): void {
  checkOptions('the network', holder, { topology })
  if (!instances) return
  let named: string[] = []
  if (typeof topology === 'function') {
    named = instances.flatMap((instance) => dialledBy(topology, instance, instances))
  } else if (typeof topology === 'object' && topology.kind !== 'random') {
    named = topology.kind === 'star' ? [topology.hub] : Object.entries(topology.dials).flat(2)
  }
  const known = new Set(instances)
  const unknown = named.filter((node) => !known.has(node))
  checkKnown('"topology"', 'node', unknown, instances)
}

export function neighboursOf(
  instance: string,
  topology: Topology,
  table: Nodes,
  networkId: string,
): Neighbours {
  if (topology === 'full-mesh') return everyoneElse(instance, table.instances)
  const known = graphs.get(table) ?? new Map<unknown, Graph>()
  graphs.set(table, known)
  const key = isDirected(topology) ? topology : JSON.stringify([topology, networkId])
  const graph = known.get(key) ?? buildGraph(topology, table, networkId)
  known.set(key, graph)
  return graph.get(instance) ?? new Map()
}

// Each end dials half of the others, since routers want outbound peers in their meshes.
function everyoneElse(self: string, instances: readonly string[]): Neighbours {
  const own = instances.indexOf(self)
  const all = new Map(
    instances.map((other, index) => [other, own < index === ((own + index) % 2 === 1)]),
  )
  all.delete(self)
  return all
}

function buildGraph(
  topology: Exclude<Topology, 'full-mesh'>,
  table: Nodes,
  networkId: string,
): Graph {
  const { instances } = table
  checkTopology(topology, instances)
  const graph: Graph = new Map(instances.map((name) => [name, new Map<string, boolean>()]))
  const link: Link = (from, to) => {
    const [dialler, listener] = [from, to].map((name) => graph.get(name))
    if (from === to || dialler?.has(to)) return
    dialler?.set(to, true)
    listener?.set(from, false)
  }
  if (typeof topology === 'function') {
    for (const from of instances)
      for (const to of dialledBy(topology, from, instances)) link(from, to)
  } else if (topology === 'line' || topology === 'ring') {
    chain(instances, topology === 'ring', link)
  } else if (topology === 'star' || topology.kind === 'star') {
    const hub = topology === 'star' ? (instances[0] as string) : topology.hub
    for (const from of instances) link(from, hub)
  } else if (topology.kind === 'random') {
    randomLinks(graph, topology.degree, `topology/${topology.seed ?? networkId}`, link)
  } else {
    for (const [from, list] of Object.entries(topology.dials)) for (const to of list) link(from, to)
  }
  return graph
}

function chain(instances: readonly string[], closed: boolean, link: Link): void {
  instances.forEach((from, index) => {
    const to = instances[closed ? (index + 1) % instances.length : index + 1]
    if (to !== undefined) link(from, to)
  })
}

const PAIRING_ROUNDS = 20

/** A shuffled ring, which keeps the graph connected, and then random pairs of those with room. */
function randomLinks(graph: Graph, degree: number, seed: string, link: Link): void {
  const random = createRandom(seed)
  const shuffled = (names: string[]): string[] => random.sample(names, names.length)
  let open = [...graph.keys()]
  chain(shuffled(open), true, link)
  const wanted = Math.min(degree, open.length - 1)
  for (let round = 0; round < wanted * PAIRING_ROUNDS && open.length > 1; round++) {
    open = shuffled(open.filter((name) => (graph.get(name)?.size ?? 0) < wanted))
    for (let index = 1; index < open.length; index += 2) {
      link(open[index - 1] as string, open[index] as string)
    }
  }
}
