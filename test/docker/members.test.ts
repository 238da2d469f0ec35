import { copyFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { assertScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { locateTool } from '../../src/members/spawned/tools.js'
import { useCometBft } from '../programs/support.js'
import { traced } from '../support/events.js'
import { scratchFolder } from '../support/scratch.js'
import { docker, expectNothingLeft } from './support.js'

const binaries = useCometBft()
expectNothingLeft()

async function withImage(tag, build, work) {
  await docker('build', '--quiet', '--tag', tag, ...build)
  try {
    await work()
  } finally {
    await docker('image', 'rm', tag)
  }
}

it('runs CometBFT from an image that holds nothing else, and finds its fork', async () => {
  const build = ['--file', 'examples/programs/cometbft/Dockerfile', binaries]
  await withImage('cometbft', build, async () => {
    const { oneTwin, twoTwins } = await import('../../examples/programs/cometbft/scenario.js')
    for (const scenario of [oneTwin, twoTwins]) {
      const { checks, faults } = await assertScenario(scenario, { runtime: 'compose' })
      expect(checks[0]).toMatchObject({ name: 'agreement', held: scenario === oneTwin })
      expect(faults[0].hits).toBeGreaterThan(0)
    }
  })
})

it("runs a program as its image's user, and cuts, pauses and restarts it", async () => {
  const folder = scratchFolder()
  copyFileSync(locateTool(['busybox'])[0], join(folder, 'busybox'))
  writeFileSync(
    join(folder, 'Dockerfile'),
    'FROM scratch\nCOPY busybox /bin/\nRUN ["/bin/busybox", "--install", "-s", "/bin"]\nUSER 70:70\n',
  )
  await withImage('turncoat-test-busybox', [folder], async () => {
    const scenario = 'test/fixtures/contained-program.ts'
    const { pick } = await traced(scenario, { runtime: 'compose' }, assertScenario)
    const lines = pick('observe', 'line', 'web-1').map(({ data }) => data)
    expect(lines).toEqual(['70 web-1.', '70 web-1..'])
    expect(pick('return').map(({ data }) => data.result)).toEqual(['nothing', 'nothing', 'web-1'])
  })
})

it('runs an application, bundled with its imports', async () => {
  const scenario = 'test/fixtures/contained-app.ts'
  const { pick } = await traced(scenario, { runtime: 'compose' }, assertScenario)
  expect(new Set(pick('observe', 'block').map(({ node }) => node)).size).toBe(2)
})
