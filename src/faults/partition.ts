import type { Groups } from './rule-data.js'

/** The instances that a partition stops `self` from sending to. Groups may overlap. */
export function unreachableFrom(
  self: string,
  { groups, oneWay }: { groups: Groups; oneWay: boolean },
  instances: readonly string[],
): string[] {
  const [first = []] = groups
  const sides =
    groups.length > 1 ? groups : [first, instances.filter((name) => !first.includes(name))]
  const own = sides.filter((side) => side.includes(self))
  if (own.length === 0 || (oneWay && !first.includes(self))) return []
  const reachable = new Set(own.flat())
  return [...new Set(sides.flat())].filter((name) => !reachable.has(name))
}
