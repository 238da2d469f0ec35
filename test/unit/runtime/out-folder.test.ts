import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { dirname, join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { claimOutFolder } from '../../../src/runtime/runner/out-folder.js'
import { scratchFolder } from '../../support/scratch.js'

const RESULT = JSON.stringify({ scenario: 's', verdict: 'fail', nodes: [{ name: 'peer-0' }] })
const PLAN = '{"format": "turncoat-plan"}'

function folderWith(files) {
  const out = scratchFolder()
  for (const [name, text] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(out, name)), { recursive: true })
    writeFileSync(join(out, name), text)
  }
  return out
}

const listing = (out) => readdirSync(out, { recursive: true }).sort()

describe('an output folder', () => {
  it('is refused to a second run, by any path, until the first gives it up', () => {
    const out = scratchFolder()
    const alias = join(scratchFolder(), 'alias')
    symlinkSync(out, alias)
    const release = claimOutFolder(out)
    expect(() => claimOutFolder(alias)).toThrow(`another run (process ${process.pid}) is writing`)
    release()
    claimOutFolder(alias)()
    expect(listing(out)).toEqual([])
  })

  it('loses what Turncoat wrote, and keeps all else', () => {
    const users = {
      'notes.txt': '',
      'kept.plan.json': PLAN,
      'logs/app-1.log': '',
      'failures/run-2.plan.json': 'not a plan',
      '2/mine.txt': '',
    }
    const out = folderWith({
      ...users,
      'result.json': RESULT,
      'trace.pb.gz': '',
      'report.html': '<title>FAIL s - Turncoat</title>',
      'logs/peer-0.log': '',
      'smallest.plan.json': PLAN,
      'failures/run-1.plan.json': PLAN,
      'failures/smallest-2/smallest.plan.json': PLAN,
      'sweep.csv': '\ufeffrun,scenario,seed',
      '1/result.json': RESULT,
      '1/logs/peer-0.log': '',
      '2/result.json': RESULT,
    })
    claimOutFolder(out)()
    expect(listing(out)).toEqual(listing(folderWith(users)))
  })

  it('keeps the plan that is being run, and the runs in numbered folders that no sweep made', () => {
    const out = folderWith({ 'smallest.plan.json': PLAN, '1/result.json': RESULT })
    claimOutFolder(out, { keep: join(out, 'smallest.plan.json') })()
    expect(listing(out)).toEqual(['1', '1/result.json', 'smallest.plan.json'])
  })

  it("is refused if a run would overwrite someone else's file", () => {
    const out = folderWith({ 'report.html': '<h1>Sales</h1>', 'trace.pb.gz': '' })
    expect(() => claimOutFolder(out)).toThrow(/report.html is not Turncoat's/)
    expect(listing(out)).toEqual(['report.html', 'trace.pb.gz'])
  })

  it('is taken over from a run that was killed, whose logs go', () => {
    const { pid } = spawnSync(process.execPath, ['--version'])
    const claim = JSON.stringify({ pid, host: hostname(), nodes: [{ name: 'peer-7' }] })
    const out = folderWith({ '.turncoat-lock': claim, 'logs/peer-7.log': '' })
    const release = claimOutFolder(out)
    expect(JSON.parse(readFileSync(join(out, '.turncoat-lock'), 'utf8')).pid).toBe(process.pid)
    release()
    expect(listing(out)).toEqual([])
  })
})
