import { copyFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { startCli } from '../../support/cli.js'
import { scratchFolder } from '../../support/scratch.js'

async function turncoat(words, ...more) {
  const cli = startCli([...words.split(' '), ...more, '--json'])
  const status = await cli.exited
  expect(cli.stdout, cli.stderr).not.toBe('')
  return { status, ...JSON.parse(cli.stdout) }
}

describe('turncoat explore', () => {
  it('gives the same result on any number of workers', async () => {
    const out = scratchFolder()
    const words =
      'explore corpus/raft/scenario.ts --runs 250 --set bug=answer-before-sync --workers'
    const timeless = (result) => ({ ...result, seconds: 0, runsPerSecond: 0 })
    const alone = await turncoat(words, '1', '--out', out)
    expect(alone).toMatchObject({ status: 1, runs: 250 })
    expect(timeless(await turncoat(words, '2', '--out', out))).toEqual(timeless(alone))
  })

  it('hands back a failure that replays, and a plan that can be moved with its scenario', async () => {
    const folder = scratchFolder()
    const [project, moved, junit] = ['project', 'moved', 'junit.xml'].map((name) =>
      join(folder, name),
    )
    mkdirSync(project)
    copyFileSync('test/fixtures/register.ts', join(project, 'register.ts'))
    const { status, smallest } = await turncoat(
      'explore --strategy seeds --stop-at-first',
      join(project, 'register.ts'),
      '--out',
      folder,
      '--junit',
      junit,
      '--save',
      join(project, 'plans', 'stuck.plan.json'),
    )
    expect(status).toBe(1)
    expect(smallest.repeat).toMatch(/^turncoat run '.*stuck.plan.json'$/)
    expect(readFileSync(junit, 'utf8')).toMatch(/<failure message=".*progress/)
    const same = { status: 1, traceDigest: smallest.traceDigest }
    expect(await turncoat('replay', smallest.trace)).toMatchObject(same)

    renameSync(project, moved)
    const plan = [join(moved, 'plans', 'stuck.plan.json'), '--out', join(folder, 'run')]
    expect(await turncoat('run', ...plan)).toMatchObject(same)
    expect(await turncoat('run --set repeats=true', ...plan)).toMatchObject({ status: 0 })
  })

  it('merges what its shards print', async () => {
    const out = scratchFolder()
    const files = ['1', '2'].map((index) => join(out, `${index}.json`))
    for (const [at, file] of files.entries()) {
      const words = `explore hotstuff --strategy twins --static --workers 1 --shard ${at + 1}/2`
      writeFileSync(file, JSON.stringify(await turncoat(words, '--out', out)))
    }
    expect(await turncoat('merge', ...files, '--out', out)).toMatchObject({ status: 0, runs: 15 })
  })
})

describe('on process', () => {
  it('HotStuff commits', async () => {
    const result = await turncoat('run hotstuff --runtime process --out', scratchFolder())
    expect(result).toMatchObject({ status: 0, verdict: 'pass' })
    expect(new Set(result.nodes.map(({ pid }) => pid)).size).toBe(4)
  })

  // On a protocol with no timeouts, whose outcome cannot depend on the machine's speed.
  it('a saved plan shows its bug', async () => {
    const out = scratchFolder()
    const { smallest } = await turncoat(
      'explore test/fixtures/relay.ts --strategy byzzfuzz --network-faults 0 --runs 40 --workers 1',
      '--out',
      out,
    )
    expect(smallest).toMatchObject({ symptom: 'agreement', faults: 1 })
    const plan = JSON.parse(readFileSync(smallest.planFile, 'utf8'))
    plan.faults[0].endMs = 600_000
    writeFileSync(smallest.planFile, JSON.stringify(plan))

    const result = await turncoat('run --runtime process', smallest.planFile, '--out', out)
    expect(result).toMatchObject({ status: 1, metrics: { plannedFaultsFired: 1 } })
    expect(result.reason).toMatch(/"agreement" broke/)
  })
})
