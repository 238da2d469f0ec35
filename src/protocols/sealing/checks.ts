import { defineCheck, type Breach, type Check, type RunInfo, type TraceEvent } from '../../index.js'
import { read, type Observations } from './observations.js'

const short = (id: string): string => id.slice(0, 12)

function list(names: readonly string[]): string {
  return names.length < 2
    ? names.join('')
    : `${names.slice(0, -1).join(', ')} and ${names.at(-1) ?? ''}`
}

function explain(run: RunInfo, seal: TraceEvent, truth: TraceEvent): Breach {
  const { height, resultId, executors, approvers } = seal.data as Observations['sealed']
  const trueId = (truth.data as Observations['executed']).resultId
  const honest = [...new Set([...executors, ...approvers.flat()])].filter((name) =>
    run.honest.has(name),
  )
  const lines = [
    `${seal.node} sealed a false result for block ${height}.`,
    `  true result    ${short(trueId)}, computed by ${truth.node}`,
    `  sealed result  ${short(resultId)}, signed by ${list(executors)}`,
    ...approvers.map(
      (names, chunk) => `  ${`chunk ${chunk}`.padEnd(15)}approved by ${list(names)}`,
    ),
    honest.length === 0
      ? 'All who signed are corrupt: no honest verifier ever vouched for it.'
      : `Honest nodes signed too: ${list(honest)}.`,
  ]
  return { detail: lines.join('\n'), events: [truth, seal] }
}

/** No honest sealer seals a result other than the one that the honest executors computed. */
export function noFalseSeal(): Check {
  return defineCheck('no-false-seal', (run) => {
    const truths = new Map<number, TraceEvent>()
    const seals: TraceEvent[] = []
    let forged: Observations['forged'] | undefined
    const gaveUp = new Set<string>()
    const heightOf = ({ data }: TraceEvent): number => (data as { height: number }).height
    const idOf = ({ data }: TraceEvent): string => (data as { resultId: string }).resultId
    return {
      onEvent(event) {
        forged ??= read(event, 'forged')
        if (!run.honest.has(event.node)) return undefined
        if (read(event, 'gave-up') && idOf(event) === forged?.resultId) gaveUp.add(event.node)
        if (read(event, 'sealed')) seals.push(event)
        else if (read(event, 'executed')) truths.set(heightOf(event), event)
        else return undefined
        // A forgery can be sealed before an honest executor has got to its block.
        for (const seal of seals) {
          const truth = truths.get(heightOf(seal))
          if (truth && idOf(truth) !== idOf(seal)) return explain(run, seal, truth)
        }
        return undefined
      },
      summary() {
        const sealed = `${new Set(seals.map(heightOf)).size} of ${truths.size} blocks sealed, all true`
        if (!forged) return sealed
        return `${sealed}; ${gaveUp.size} verifiers gave up on forged block ${forged.height}`
      },
    }
  })
}

/** The attacker saw traffic in both directions, and let all of it pass. */
export function onlyWatched(): Check {
  return defineCheck('attacker-only-watched', () => {
    const seen = { egress: 0, ingress: 0 }
    return {
      onEvent(event) {
        const saw = read(event, 'saw')
        if (saw) seen[saw.direction]++
        if (event.kind !== 'attack' || event.data === 'pass') return undefined
        return `the attacker chose to ${String(event.data)} a ${event.type ?? 'message'}`
      },
      onEnd() {
        if (seen.egress > 0 && seen.ingress > 0) return undefined
        return `the attacker saw no ${seen.egress === 0 ? 'egress' : 'ingress'}`
      },
      summary: () => `${seen.egress} messages out and ${seen.ingress} in, none changed`,
    }
  })
}
