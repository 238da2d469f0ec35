import { agreement, defineScenario, observed } from 'turncoat'
import { headOf } from '../corpus.js'
import { bugs } from './bugs.js'
import { HEIGHTS, locking } from './protocol.js'

export default defineScenario(headOf('locking', bugs), ({ bug, proof }) => ({
  protocol: locking(bug),
  nodes: { validator: { count: 4 } },
  until: observed('decide', { where: ({ data }) => (data as { key: number }).key >= HEIGHTS }),
  checks: [agreement('decide')],
  ...(proof !== 'none' && bugs[proof].proof),
}))
