import { converges, defineScenario } from 'turncoat'
import { headOf } from '../corpus.js'
import { bugs } from './bugs.js'
import { orSet } from './protocol.js'

export default defineScenario(headOf('or-set', bugs), ({ bug, proof }) => ({
  protocol: orSet({ bug, scripted: proof !== 'none' }),
  nodes: { replica: { count: 3 } },
  until: '5s',
  checks: [converges('set', { within: '2s' })],
  ...(proof !== 'none' && bugs[proof].proof),
}))
