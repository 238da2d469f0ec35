import { fileURLToPath } from 'node:url'
import { agreement, defineScenario, observed, until } from 'turncoat'

const peer = fileURLToPath(new URL('peer.mjs', import.meta.url))

export default defineScenario({
  name: 'two-faced-leader',
  nodes: {
    peer: {
      count: 4,
      // The leader runs twice, and each copy proposes a value of its own. Try [0, 1].
      twins: [0],
      program: {
        // Put your own binary here. Each instance has its own address, so all can use one port.
        command: ({ self, peers }) => ['node', peer, self.member, ...peers.map(({ host }) => host)],
        ready: { port: 7000 },
        onLine(line, { observe }) {
          const [word, value] = line.split(' ')
          if (word === 'decided') observe('decide', { key: 0, value })
        },
      },
    },
  },
  faults: [until('2s').partition([['peer-0', 'peer-1', 'peer-2']])],
  until: observed('decide'),
  checks: [agreement('decide')],
})
