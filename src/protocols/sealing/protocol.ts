import { defineProtocol, type Protocol } from '../../index.js'
import { executor } from './executor.js'
import { messages, type SealingMessage } from './messages.js'
import { sealer, type SealingOptions } from './sealer.js'
import { verifier } from './verifier.js'

/**
 * A small model of Flow's sealing. A result is sealed once two executors have signed it, and each of
 * its chunks has approvals from two of its three verifiers. The engines know nothing of attacks.
 */
export function createSealing(chain: SealingOptions): Protocol<SealingMessage> {
  return defineProtocol({
    name: 'sealing',
    messages,
    channels: {
      blocks: {
        roles: ['sealer', 'executor'],
        messages: { block: { from: ['sealer'], via: 'gossip' } },
      },
      receipts: { messages: { receipt: { from: ['executor'], via: 'gossip' } } },
      chunks: {
        roles: ['executor', 'verifier'],
        messages: {
          'chunk-request': { from: ['verifier'], via: 'gossip' },
          'chunk-response': { from: ['executor'], via: 'unicast' },
        },
      },
      approvals: {
        roles: ['verifier', 'sealer'],
        messages: { approval: { from: ['verifier'], via: 'gossip' } },
      },
    },
    roles: { executor, verifier, sealer: (context) => sealer(context, chain) },
  })
}
