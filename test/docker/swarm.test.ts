import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { assertScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { scratchFolder } from '../support/scratch.js'
import { docker, engines, expectNothingLeft, turncoat, until } from './support.js'

expectNothingLeft()

it('runs pbft as a stack, with nodes on every engine of the Swarm', async () => {
  const since = new Date().toISOString()
  const { metrics } = await assertScenario('pbft', { runtime: 'swarm' })
  expect(metrics.delivered).toBeGreaterThan(0)
  for (const host of engines) {
    const range = ['--since', since, '--until', new Date().toISOString(), '--filter', 'event=die']
    expect(
      await docker(...host, 'events', ...range, '--format', '{{.Actor.Attributes.name}}'),
    ).toMatch(/_replica-\d/)
  }
})

it('runs the shards of a search as jobs, and merges their results', async () => {
  const folder = scratchFolder()
  const image = 'turncoat-test-search'
  await turncoat('compose', 'hotstuff', '--out', folder).ended
  const base = process.env.TURNCOAT_BASE_IMAGE
    ? ['--build-arg', `BASE_IMAGE=${process.env.TURNCOAT_BASE_IMAGE}`]
    : []
  await docker(
    'build',
    '--tag',
    image,
    ...base,
    '--file',
    join(folder, 'Dockerfile'),
    join(folder, 'app'),
  )
  await docker('save', '--output', join(folder, 'image.tar'), image)
  for (const host of engines.slice(1))
    await docker(...host, 'load', '--input', join(folder, 'image.tar'))

  const shards = [1, 2].map((n) => ({
    n,
    name: `turncoat-test-shard-${n}`,
    file: join(folder, `${n}.json`),
  }))
  try {
    const job =
      '--detach --mode replicated-job --restart-condition none --no-healthcheck --no-resolve-image'
    const search = 'explore hotstuff --strategy twins --twins 2 --static --workers 1 --json'
    for (const { n, name } of shards) {
      await docker(
        'service',
        'create',
        '--name',
        name,
        ...`${job} ${image} ${search} --shard ${n}/2`.split(' '),
      )
    }
    for (const { name, file } of shards) {
      await until(async () =>
        expect(await docker('service', 'ps', '--format', '{{.CurrentState}}', name)).toMatch(
          /Complete|Failed/,
        ),
      )
      writeFileSync(file, await docker('service', 'logs', '--raw', name))
    }
    const merged = await turncoat(
      'merge',
      ...shards.map(({ file }) => file),
      '--json',
      '--out',
      join(folder, 'out'),
    ).ended
    expect(JSON.parse(merged.stdout)).toMatchObject({ runs: 62, failures: 8 })
  } finally {
    await docker('service', 'rm', ...shards.map(({ name }) => name))
    // Swarm may keep the container of a job that completed, even once its service is gone.
    const clear = async (host) => {
      const left = await docker(...host, 'ps', '--all', '--quiet', '--filter', `ancestor=${image}`)
      if (left) await docker(...host, 'rm', '--force', ...left.split('\n'))
      await docker(...host, 'image', 'rm', image)
    }
    for (const host of engines) await until(() => clear(host))
  }
})
