import { agreement, defineScenario, observed } from 'turncoat'
import { headOf } from '../corpus.js'
import { bugs } from './bugs.js'
import { COMMANDS, raft } from './protocol.js'

export default defineScenario(headOf('raft', bugs), ({ bug, proof }) => ({
  protocol: raft({ bug, scripted: proof !== 'none' }),
  nodes: { server: { count: 3 } },
  until: observed('commit', { where: ({ data }) => (data as { key: number }).key >= COMMANDS }),
  checks: [agreement('leader', { name: 'one leader a term' }), agreement('commit')],
  ...(proof !== 'none' && bugs[proof].proof),
}))
