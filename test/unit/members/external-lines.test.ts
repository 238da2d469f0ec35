import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { MEMBER_LINE, readLines } from '../../../src/members/external/lines.js'

describe("an external member's output", () => {
  function open() {
    const got = []
    const push = readLines('go-0', MEMBER_LINE, {
      line: (line) => got.push(line),
      bad: (error) => got.push(error.message),
    })
    return { got, push }
  }

  function feed(...pieces) {
    const { got, push } = open()
    pieces.forEach(push)
    return got
  }

  it('is read by lines, however it is cut up', () => {
    const text = '{"type":"ready"}\r\n\n{"type":"observe","kind":"got","data":[1]}\n'
    expect(feed(...text)).toEqual([{ type: 'ready' }, { type: 'observe', kind: 'got', data: [1] }])
  })

  it('keeps whole numbers that a double would round', () => {
    const data = '[9007199254740993,9007199254740992,0.12345678901234567,"\\"9007199254740993"]'
    expect(feed(`{"type":"observe","kind":"id","data":${data}}\n`)[0].data).toEqual([
      9007199254740993n,
      2 ** 53,
      Number('0.12345678901234567'),
      '"9007199254740993',
    ])
  })

  it('is refused and quoted if a line stays unfinished, but not while the member is paused', () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const { got, push } = open()
    push('{"type":"ready"}')
    push.setExcused(true)
    vi.advanceTimersByTime(60_000)
    expect(got).toEqual([])
    push.setExcused(false)
    vi.advanceTimersByTime(15_000)
    expect(got).toEqual([expect.stringMatching(/line 1 .*no newline.*: {"type":"ready"}$/)])
  })

  it('is refused if it ends in the middle of a line', () => {
    const { got, push } = open()
    push('{"type":"ready"}\n{"type":"obs')
    push.end()
    expect(got).toEqual([{ type: 'ready' }, expect.stringMatching(/line 2 .*: {"type":"obs$/)])
  })

  it.each([
    ['a key given twice', '{"type":"observe","kind":"a","kind":"b"}\n', /kind: .*given twice/],
    ['a misspelt type', '{"type":"redy"}\n', /line 1 from go-0 .*type: .*redy/],
    ['a missing field', '{"type":"observe"}\n', /\(kind: /],
    ['port 0', '{"type":"listening","address":"/ip4/127.0.0.1/tcp/0"}\n', /\(address: /],
    ['control characters', '\x1b[2J\n', /not JSON.*\\u001b\[2J$/],
    ['a line without end', 'x'.repeat(5 << 20), /over 4 MiB/],
  ])('is refused once for %s', (_, text, message) => {
    expect(feed(text, '{"type":"ready"}\n')).toEqual([expect.stringMatching(message)])
  })
})
