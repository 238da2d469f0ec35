import { agreement, defineScenario, observed } from 'turncoat'
import { headOf } from '../corpus.js'
import { bugs } from './bugs.js'
import { paxos } from './protocol.js'

export default defineScenario(headOf('paxos', bugs), ({ bug, proof }) => ({
  protocol: paxos({ bug, scripted: proof !== 'none' }),
  nodes: { priest: { count: 3 } },
  until: observed('chosen'),
  checks: [agreement('chosen')],
  ...(proof !== 'none' && bugs[proof].proof),
}))
