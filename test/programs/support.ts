import { execFile } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { delimiter } from 'node:path'
import { promisify } from 'node:util'
import { observed, startTestnet } from 'turncoat'
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest'
import { recordEvents } from '../support/events.js'
import { useScratch } from '../support/scratch.js'

/** Runs `go install` before a file's tests, and puts the binaries on the PATH. Returns their folder. */
export function useGoPrograms(packages, { cwd = undefined, env = {} } = {}) {
  const { folder } = useScratch()
  beforeAll(async () => {
    const options = { cwd, env: { ...process.env, ...env, GOBIN: folder } }
    await promisify(execFile)('go', ['install', ...packages], options).catch((error) => {
      throw error.code === 'ENOENT' ? new Error('these tests need Go, and there is none') : error
    })
    vi.stubEnv('PATH', folder + delimiter + process.env.PATH)
  })
  afterAll(() => void vi.unstubAllEnvs())
  return folder
}

/** Linked statically, so that it runs in an empty image too. */
export const useCometBft = () =>
  useGoPrograms(['github.com/cometbft/cometbft/cmd/cometbft@v0.38.19'], {
    env: { CGO_ENABLED: '0' },
  })

/** A testnet that is stopped when the test ends. */
export async function start(scenario, params = {}) {
  const { onEvent, pick } = recordEvents()
  const net = await startTestnet(scenario, { params, onEvent })
  onTestFinished(() => net.stop())
  return {
    net,
    pick,
    /** Resolves once the node has observed `count` more of something, from now on. */
    next(node, kind, count = 1, matches = () => true) {
      const sinceMs = net.now()
      const where = ({ timeMs, data }) => timeMs > sinceMs && matches(data)
      return net.waitFor(observed(kind, { by: [node], count, where }), { timeout: '90s' })
    },
  }
}

/** The command lines of the living processes whose environment holds this text. */
export function processesWith(text) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!readFileSync(`/proc/${pid}/environ`, 'utf8').includes(text)) return []
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim()
    } catch {
      return []
    }
  })
}
