import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { startTestnet } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { parse } from 'yaml'
import { prepare } from '../../../src/api.js'
import { composeFile } from '../../../src/runtime/containers/compose-file.js'
import { FOLDER_BUILD, writeTestnet } from '../../../src/runtime/containers/folder.js'
import { withEngine } from '../../fixtures/engines.js'
import { runCli } from '../../support/cli.js'
import { useScratch } from '../../support/scratch.js'

const { folder: scratch } = useScratch()

const planOf = async (target) => (await prepare(target, { runtime: 'sim' })).plan
const options = { repository: 'turncoat-x', build: FOLDER_BUILD }

it('keeps the ready testnet equal to what the generator writes', async () => {
  const ready = {
    repository: 'turncoat-testnet',
    build: { context: '..', dockerfiles: 'docker' },
    keysAtStart: true,
  }
  await expect(composeFile(await planOf('wintermute'), ready)).toMatchFileSnapshot(
    '../../../docker/compose.yaml',
  )
})

describe('a generated folder', () => {
  const generate = async (name) => {
    const folder = join(scratch, name)
    await writeTestnet(folder, await planOf('test/fixtures/relay.ts'), options)
    const read = (path) => readFileSync(join(folder, path), 'utf8')
    return { folder, read, keysOf: (node) => JSON.parse(read(`secrets/${node}.json`)).keys }
  }

  it('gives each service its own keys alone, keeps them out of the image, and publishes no port', async () => {
    const [{ folder, read, keysOf }, other] = [await generate('one'), await generate('two')]
    const files = readdirSync(folder, { recursive: true }).filter((path) =>
      statSync(join(folder, path)).isFile(),
    )
    const holders = (secret) => files.filter((path) => read(path).includes(secret))
    expect(holders(keysOf('peer-1').signing)).toEqual(['secrets/peer-1.json'])
    expect(holders(keysOf('peer-1').network)).toEqual(['secrets/peer-1.json'])
    const { attackerToken } = JSON.parse(read('secrets/runner.json')).secrets
    expect(holders(attackerToken).sort()).toEqual(['secrets/peer-0.json', 'secrets/runner.json'])
    expect(other.keysOf('peer-1')).not.toEqual(keysOf('peer-1'))

    const { services, networks } = parse(read('compose.yaml'))
    expect(networks).toEqual({ testnet: { internal: true } })
    expect(Object.keys(services)).toEqual(['peer-0', 'peer-1', 'peer-2', 'runner'])
    for (const [name, service] of Object.entries(services)) {
      expect(service).toMatchObject({ secrets: [name], volumes: [`${name}:/data`] })
      expect(service.ports).toBeUndefined()
    }
    expect(files.filter((path) => read(path).includes(process.cwd()))).toEqual([])
  })

  it('is never written over another', async () => {
    const { read } = await generate('taken')
    const before = read('secrets/runner.json')
    await expect(generate('taken')).rejects.toThrow(/is not empty/)
    expect(read('secrets/runner.json')).toBe(before)
  })
})

describe('the compose file', () => {
  const fileOf = async (nodes) =>
    composeFile(await planOf(withEngine(() => {}, { nodes })), options)

  it("gives hosts names that DNS can hold, and keeps a user's text from being a variable", async () => {
    const external = { command: ['peer'], image: 'x/${HOME}: #y' }
    const nodes = { Été: { count: 1, role: 'peer' }, go: { count: 1, role: 'peer', external } }
    const { services } = parse(await fileOf(nodes))
    expect(Object.keys(services)).toEqual(['node0', 'go-0', 'runner'])
    expect(services['go-0'].build.args.MEMBER_IMAGE).toBe('x/$${HOME}: #y')
  })

  it.each([
    ['external', /go-0 is an external member.*"image"/],
    ['program', /go-0 is a program.*"image"/],
  ])('needs an image for the key %s', async (key, why) => {
    const nodes = { go: { count: 1, role: 'peer', [key]: { command: ['peer'] } } }
    await expect(fileOf(nodes)).rejects.toThrow(why)
  })
})

it.each([
  ['no engine', { DOCKER_HOST: `unix://${scratch}/none.sock` }],
  ['no client', { PATH: scratch }],
])('says in one line that there is %s', (_, env) => {
  const out = join(scratch, 'unused')
  const args = ['run', 'wintermute', '--runtime', 'compose', '--out', out]
  const { status, stderr } = runCli(args, { env })
  expect(stderr).toMatch(
    /^error: the compose runtime needs a Docker engine, and none answers: .*\n$/,
  )
  expect([status, existsSync(out)]).toEqual([2, false])
})

it('sends a test that wants to drive containers to the script', async () => {
  await expect(startTestnet('wintermute', { runtime: 'compose' })).rejects.toThrow(
    /scenario's script/,
  )
})
