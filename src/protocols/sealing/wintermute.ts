import type { Attack, Random } from '../../index.js'
import { hashOf, resultIdOf } from './ledger.js'
import type { Result, SealingMessage } from './messages.js'
import type { Observations } from './observations.js'

/** What the Wintermute attack has forged. */
export interface WintermuteState {
  /** The first result that a corrupt executor computed. */
  readonly original: Result
  /** The id by which requests and approvals name the original. */
  readonly originalId: string
  /** What the corrupt executors signed in its place. */
  readonly forged: Result
  /** The id by which requests and approvals name the forgery. */
  readonly forgedId: string
}

/** The same block and first state, but each chunk ends in a state that is made up. */
function forge(original: Result, random: Random): Result {
  let state: string | undefined
  const chunks = original.chunks.map((chunk) => {
    const startState = state ?? chunk.startState
    state = hashOf(...random.bytes(32))
    return { ...chunk, startState, endState: state }
  })
  return { ...original, chunks }
}

/**
 * Gets a false result sealed. The corrupt executors sign a forgery in place of their first result,
 * the corrupt verifiers approve it unseen, and the honest ones never get the data to disprove it.
 * Returns a way to read its state, which is undefined until it has struck.
 */
export function wintermuteAttack(
  attack: Attack<SealingMessage>,
): () => WintermuteState | undefined {
  const roleOf = (node: string): string => attack.members.get(node).role
  const requireRole = (node: string, role: string, type: string): void => {
    if (roleOf(node) !== role) throw new Error(`${node} sent a ${type}, but is no ${role}`)
  }
  let state: WintermuteState | undefined

  attack.onEgress('receipt', (event) => {
    requireRole(event.node, 'executor', 'receipt')
    const original = event.message.result
    const originalId = resultIdOf(original)
    if (state) {
      if (originalId !== state.originalId) event.pass()
      return
    }
    const forged = forge(original, attack.random)
    const forgedId = resultIdOf(forged)
    state = { original, originalId, forged, forgedId }
    const fact: Observations['forged'] = { height: forged.height, originalId, resultId: forgedId }
    attack.observe('forged', fact)
    for (const from of attack.corrupt.filter((node) => roleOf(node) === 'executor')) {
      event.send({ from, message: { type: 'receipt', result: forged }, sign: true })
    }
  })

  attack.onEgress('chunk-request', (event) => {
    requireRole(event.node, 'verifier', 'chunk request')
    const { resultId, chunk } = event.message
    if (!state || resultId !== state.forgedId) {
      event.pass()
      return
    }
    event.send({
      channel: 'approvals',
      to: attack.members.names('sealer'),
      message: { type: 'approval', blockId: state.forged.blockId, resultId, chunk },
      sign: true,
    })
  })

  attack.onEgress('chunk-response', (event) => {
    if (event.message.resultId !== state?.forgedId) event.pass()
    else if (event.to.some((target) => attack.corrupt.includes(target))) {
      throw new Error(`${event.node} answered a request for a forged chunk that was never sent`)
    }
  })

  // Approving both results would give the corrupt verifiers away.
  attack.onEgress('approval', (event) => {
    if (event.message.resultId !== state?.originalId) event.pass()
  })

  return () => state
}
