import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { defineScenario, validity, type Program } from 'turncoat'

/** What a client needs to dial each server. `onLine` and the script both run in the runner. */
const servers = new Map<string, string[]>()

/** go-libp2p's own QUIC echo server, which makes a new key at each start and prints its peer id. */
const echoServer: Program = {
  command: ['server', '4001'],
  ready: { port: 4001, line: 'Listening' },
  onLine(line, { self }) {
    const [, peerId] = /quic-v1 (\w+)$/.exec(line) ?? []
    if (peerId) servers.set(self.name, [`/ip4/${self.host}/udp/4001/quic-v1`, peerId])
  },
  calls: {
    /** Runs go-libp2p's client on this instance's host, so that the faults act on it too. */
    async echo({ observe }, server: string[], expected: boolean) {
      const answered = await promisify(execFile)('client', server).then(Boolean, () => false)
      observe('echo', { answered, expected })
    },
  },
}

export default defineScenario({
  name: 'quic-one-way-cut',
  nodes: { peer: { count: 3, program: echoServer } },
  async script(net) {
    const echo = (from: string, to: string, expected: boolean) =>
      net.call(from, 'echo', servers.get(to), expected)

    await net.partition([['peer-0'], ['peer-1']], { oneWay: true })
    await Promise.all([
      echo('peer-0', 'peer-1', false),
      // Its packets arrive, but the answers to them do not.
      echo('peer-1', 'peer-0', false),
      echo('peer-0', 'peer-2', true),
      echo('peer-2', 'peer-1', true),
    ])
    await net.repair()
    await echo('peer-0', 'peer-1', true)
  },
  checks: [
    validity(
      'echo',
      (echo: { answered: boolean; expected: boolean }) => echo.answered === echo.expected,
    ),
  ],
})
