import type { Duration } from '../../base/duration.js'
import { suggest } from '../../base/text.js'
import type { Experiment } from '../schema/experiment.js'
import { refuse } from '../schema/problem.js'

/** For each region, the latency to every region. Within one it defaults to the experiment's. */
export function latencyTable({
  regions,
  latency,
}: Experiment): Map<string, Record<string, Duration>> {
  const names = Object.keys(regions)
  const given = (from: string, to: string): Duration | undefined =>
    new Map(Object.entries(regions[from]?.latency ?? {})).get(to)
  // Regions that differ only in bandwidth need no table.
  const hasTable = Object.values(regions).some((region) => Object.keys(region.latency).length > 0)
  for (const from of names) {
    for (const to of Object.keys(regions[from]?.latency ?? {})) {
      if (!names.includes(to)) refuse(['regions', from, 'latency', to], unknownRegion(to, names))
    }
  }
  const between = (from: string, to: string): Duration =>
    given(from, to) ??
    given(to, from) ??
    (from === to || !hasTable
      ? latency
      : refuse(
          ['regions', from, 'latency'],
          `neither it nor "${to}" gives the latency between them`,
        ))
  return new Map(
    names.map((from) => [from, Object.fromEntries(names.map((to) => [to, between(from, to)]))]),
  )
}

function unknownRegion(name: string, names: readonly string[]): string {
  return `no region is named "${name}"; ${names.length > 0 ? suggest(name, names) : 'add "regions"'}`
}

/**
 * Deals nodes out to regions by their shares, so that any few nodes in a row are spread as the whole
 * is. Groups with the same choice of regions carry on where the last one left off.
 */
export function regionDealer({
  regions,
  groups,
}: Experiment): (group: string) => string | undefined {
  const names = Object.keys(regions)
  const credits = new Map<string, number[]>()
  return (group) => {
    const { region: chosen = names } = groups[group] ?? {}
    const unknown = chosen.find((name) => !names.includes(name))
    if (unknown !== undefined) refuse(['groups', group, 'region'], unknownRegion(unknown, names))
    if (chosen.length <= 1) return chosen[0]
    const shares = chosen.map((name) => regions[name]?.share ?? 0)
    const total = shares.reduce((sum, share) => sum + share, 0)
    if (total === 0) refuse(['regions'], `no region of the group "${group}" has a share above 0`)
    const credit = shares.map((share, at) => share + (credits.get(chosen.join())?.[at] ?? 0))
    const next = credit.indexOf(Math.max(...credit))
    credits.set(chosen.join(), credit.with(next, (credit[next] ?? 0) - total))
    return chosen[next]
  }
}
