import { describe, expect, it } from 'vitest'
import { printable, suggest } from '../../../src/base/text.js'

describe('text for people', () => {
  it('spells out what could steer a terminal', () => {
    expect(printable('é\x1b[2J\x9b\u202e\n')).toBe('é\\u001b[2J\\u009b\\u202e\\u000a')
  })

  it('offers the nearest word, or the list if none is near', () => {
    expect(suggest('wintermut', ['pbft', 'wintermute'])).toBe('did you mean "wintermute"?')
    expect(suggest('zzzzzz', ['a', 'b'])).toBe('choose from a, b')
  })
})
