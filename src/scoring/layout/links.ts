import { createRandom, type Random } from '../../engine/random.js'
import type { Topology, TopologyFunction } from '../../p2p/options.js'
import type { Layout, LayoutNode } from './layout.js'

export const CONNECTIONS_DEFAULT = 10
const DRAWS_MAX = 8

/** The topology from one moment on. The first is at 0. */
export interface Stage {
  readonly atMs: number
  readonly topology: Exclude<Topology, TopologyFunction>
}

interface Dialler {
  readonly node: LayoutNode
  readonly candidates: readonly LayoutNode[]
  readonly wanted: number
  readonly dials: LayoutNode[]
}

/** Draws blindly at first, since in a large network nearly every candidate is free. */
function draw(
  candidates: readonly LayoutNode[],
  isFree: (node: LayoutNode) => boolean,
  random: Random,
): LayoutNode | undefined {
  for (let tries = 0; tries < DRAWS_MAX && candidates.length > 0; tries++) {
    const node = random.pick(candidates)
    if (isFree(node)) return node
  }
  return random.sample(candidates.filter(isFree), 1)[0]
}

/** Nodes dial in turns, so that in a small network each gets its share of outbound links. */
function drawLinks({ experiment, nodes, honest, select }: Layout, seed: number): Dialler[] {
  const random = createRandom(seed).fork('links')
  const linked = new Map(nodes.map((node) => [node, new Set([node])]))
  const diallers = Object.entries(experiment.groups).flatMap(([name, group]) => {
    const { connectTo, connections: wanted = CONNECTIONS_DEFAULT } = group
    const candidates = connectTo ? select(connectTo, ['groups', name, 'connectTo']) : honest
    return select([name], []).map((node): Dialler => ({ node, candidates, wanted, dials: [] }))
  })
  let open = diallers.filter(({ wanted }) => wanted > 0)
  while (open.length > 0) {
    open = open.filter(({ node, candidates, wanted, dials }) => {
      const other = draw(candidates, (each) => !linked.get(node)?.has(each), random)
      if (!other) return false
      linked.get(node)?.add(other)
      linked.get(other)?.add(node)
      return dials.push(other) < wanted
    })
  }
  return diallers
}

/** Who dials whom as the groups join. A link comes up once both its ends have joined. */
export function planLinks(layout: Layout, seed: number): [Stage, ...Stage[]] {
  const { topology } = layout.experiment
  if (topology !== 'random') return [{ atMs: 0, topology }]
  const diallers = drawLinks(layout, seed)
  const stage = (atMs: number): Stage => {
    const joined = ({ joinMs }: LayoutNode): boolean => joinMs <= atMs
    const entries = new Map(layout.nodes.map(({ name }) => [name, [] as string[]]))
    for (const { node, dials } of diallers.filter((each) => joined(each.node))) {
      const reversed = layout.experiment.groups[node.group]?.dialled
      for (const { name } of dials.filter(joined)) {
        entries.get(reversed ? name : node.name)?.push(reversed ? node.name : name)
      }
    }
    return { atMs, topology: { kind: 'dials', dials: Object.fromEntries(entries) } }
  }
  const later = new Set(layout.nodes.map(({ joinMs }) => joinMs).filter((atMs) => atMs > 0))
  return [stage(0), ...[...later].sort((a, b) => a - b).map(stage)]
}
