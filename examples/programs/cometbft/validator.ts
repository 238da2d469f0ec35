import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { PrepareContext, Program } from 'turncoat'

const cometbft = (...args: string[]) => execFileSync('cometbft', args, { encoding: 'utf8' }).trim()

/** What differs from the configuration that `cometbft testnet` writes. */
const SETTINGS = {
  log_format: '"json"',
  pex: 'false',
  timeout_propose: '"1s"',
  timeout_commit: '"200ms"',
  // A peer that is not up yet, or was cut off, is dialled again soon.
  persistent_peers_max_dial_period: '"1s"',
}

/** A twin has its validator's key, which signs votes, and a network key of its own. */
function prepare({ instances }: PrepareContext): void {
  const made = mkdtempSync(join(tmpdir(), 'cometbft-'))
  cometbft('testnet', '--v', String(instances.filter(({ twin }) => !twin).length), '--o', made)
  for (const { position, twin, dataDir } of instances) {
    cpSync(join(made, `node${position}`), dataDir, { recursive: true })
    if (twin) rmSync(join(dataDir, 'config/node_key.json'))
    if (twin) cometbft('gen-node-key', '--home', dataDir)
  }
  rmSync(made, { recursive: true })

  const peers = instances.map(({ host, dataDir }) => {
    return `${cometbft('show-node-id', '--home', dataDir)}@${host}:26656`
  })
  for (const [at, { dataDir }] of instances.entries()) {
    const file = join(dataDir, 'config/config.toml')
    const settings = { ...SETTINGS, persistent_peers: `"${peers.toSpliced(at, 1).join()}"` }
    let config = readFileSync(file, 'utf8')
    for (const [key, value] of Object.entries(settings)) {
      config = config.replace(new RegExp(`^${key} = .*`, 'm'), `${key} = ${value}`)
    }
    writeFileSync(file, config)
  }
}

/**
 * An unchanged CometBFT validator, with its built-in application that accepts everything. The other
 * one, `kvstore`, removes a validator that votes twice, and halts the chain if it meets a second proof.
 */
export const validator: Program = {
  prepare,
  image: 'cometbft',
  command: ({ dataDir }) => ['cometbft', 'start', '--home', dataDir, '--proxy_app', 'noop'],
  ready: { port: 26656 },
  onLine(line, { observe }) {
    if (!line.includes('"finalizing commit of block"')) return
    const { height, hash } = JSON.parse(line) as { height: number; hash: string }
    observe('commit', { key: height, value: hash })
  },
  calls: {
    /** Puts a transaction such as `name=satoshi` in the validator's mempool. */
    async submit(_, transaction: string) {
      const answer = await fetch(`http://127.0.0.1:26657/broadcast_tx_sync?tx="${transaction}"`)
      return answer.json()
    },
  },
}
