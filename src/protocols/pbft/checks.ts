import { agreement, defineCheck, integrity, messageIn, validity } from '../../index.js'
import type { Check, RunInfo } from '../../index.js'
import { isClientRequest } from './options.js'
import { pbft } from './protocol.js'
import type { PbftCommit, PbftRecovery } from './replica.js'

function wasRequested({ requests }: PbftCommit, run: RunInfo): boolean {
  return requests.every(
    (request) =>
      isClientRequest(request) &&
      run.clients.some(({ name, total }) => name === request.client && request.number < total),
  )
}

/** Agreement, validity and integrity of what replicas commit. */
export function pbftSafety(): [agreement: Check, validity: Check, integrity: Check] {
  const items = ({ requests }: PbftCommit): string[] =>
    requests.map(({ client, number }) => `${client}/${number}`)
  return [
    agreement('commit', { alone: true }),
    validity('commit', wasRequested),
    integrity('commit', { items }),
  ]
}

/** Until the named rule goes off, the node commits nothing, while others do. */
export function commitsNothingDuring(rule: string, node: string): Check {
  return defineCheck('minority-waits', () => {
    let healed = false
    let othersCommits = 0
    return {
      onEvent(event) {
        healed ||= event.kind === 'trigger' && event.label === rule && event.data === 'until'
        if (healed || event.kind !== 'observe') return undefined
        if (event.label !== 'commit' && event.label !== 'state-transfer') return undefined
        if (event.node === node) return `${node} moved on while it was cut off`
        othersCommits++
        return undefined
      },
      summary: () => `the others made ${othersCommits} commits while ${node} was cut off`,
    }
  })
}

/** A replica syncs before it sends, so after a restart its storage must cover all that it sent. */
export function keepsWhatItSynced(node: string): Check {
  return defineCheck('durability', () => {
    const synced = { view: 0, accepted: 0, prepared: 0, executed: 0 }
    const raise = (field: keyof PbftRecovery, value: number): void => {
      synced[field] = Math.max(synced[field], value)
    }
    let summary = `${node} never restarted`
    return {
      onEvent(event) {
        if (event.node !== node) return undefined
        const message = event.kind === 'send' ? messageIn(pbft, event) : undefined
        if (message && 'view' in message) raise('view', message.view)
        if (message?.type === 'pre-prepare') raise('accepted', message.sequence)
        if (message?.type === 'prepare') raise('accepted', message.sequence)
        if (message?.type === 'commit') raise('prepared', message.sequence)
        if (message?.type === 'checkpoint') raise('executed', message.sequence)
        if (message?.type === 'status') raise('executed', message.executed)
        if (event.kind !== 'observe' || event.label !== 'recovered') return undefined

        const found = event.data as PbftRecovery
        const fields = Object.keys(synced) as (keyof PbftRecovery)[]
        summary = `${node} recovered ${fields.map((field) => `${field} ${found[field]}`).join(', ')}`
        const lost = fields.find((field) => found[field] < synced[field])
        return lost && `${summary}, but it had synced ${lost} ${synced[lost]}`
      },
      summary: () => summary,
    }
  })
}
