import { describe, expect, it } from 'vitest'
import { readUserFile, UserFileError } from '../../../src/scenario/load/user-file.js'
import { useScratch } from '../../support/scratch.js'

const { folder, write } = useScratch()
const text = 'name: café – 5 €\nnext: “x”\n'
const utf16 = (content) => Buffer.from(content, 'utf16le')

describe("a user's file", () => {
  it.each([
    ['UTF-8', text],
    ['UTF-8 with a mark', `\ufeff${text}`],
    ['UTF-16 LE', utf16(`\ufeff${text}`)],
    ['UTF-16 BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 LE without a mark', utf16(text)],
    ['UTF-16 BE without a mark', utf16(text).swap16()],
    ['Windows-1252', Buffer.from('name: caf\xe9 \x96 5 \x80\nnext: \x93x\x94\n', 'latin1')],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['decomposed accents', text.normalize('NFD')],
  ])('reads the same in %s', (_, content) => {
    expect(readUserFile(write('a.txt', content))).toBe(text)
  })

  it.each([
    ['binary data', Buffer.of(0x1f, 0x8b, 8, 0, 0, 0)],
    ['UTF-32', Buffer.of(0xff, 0xfe, 0, 0, 0x61, 0, 0, 0)],
    ['UTF-16 that is cut off', utf16('\ufeffab').subarray(0, 5)],
    ['a UTF-8 mark before other bytes', Buffer.of(0xef, 0xbb, 0xbf, 0xe9, 0x20, 0xe9)],
  ])('refuses %s', (_, content) => {
    expect(() => readUserFile(write('b.txt', content))).toThrow(/b\.txt is not text/)
  })

  it('names the line of a stray byte in UTF-8', () => {
    const content = Buffer.concat([Buffer.from(text), Buffer.of(0x23, 0xe9, 0x0a)])
    expect(() => readUserFile(write('d.txt', content))).toThrow(/d\.txt:3: this line is not UTF-8/)
  })

  it('is read up to its limit, and no further', () => {
    expect(readUserFile(write('c.txt', 'abcd'), 4)).toBe('abcd')
    expect(() => readUserFile(write('c.txt', 'abcde'), 4)).toThrow(/limit of 4 bytes/)
  })

  it('says why it cannot be opened', () => {
    expect(() => readUserFile(folder)).toThrow(/it is a folder/)
    expect(() => readUserFile(`${folder}/none`)).toThrow(UserFileError)
  })
})
