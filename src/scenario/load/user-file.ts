import { isUtf8 } from 'node:buffer'
import { closeSync, openSync, readSync } from 'node:fs'
import { ConfigError, errorText } from '../../base/errors.js'

/** A file of the user's that cannot be read as text. */
export class UserFileError extends ConfigError {}

const USER_FILE_BYTES_MAX = 1024 * 1024

// Windows-1252 from 0x80 to 0x9f. Some versions of Node decode that encoding as Latin-1.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ'

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
}

/** Reads up to `limit` bytes. The size that a pipe or device claims cannot be trusted. */
function readAtMost(path: string, limit: number): Buffer {
  const file = openSync(path, 'r')
  try {
    const bytes = Buffer.allocUnsafe(limit)
    let length = 0
    while (length < limit) {
      const count = readSync(file, bytes, length, limit - length, null)
      if (count === 0) break
      length += count
    }
    return bytes.subarray(0, length)
  } finally {
    closeSync(file)
  }
}

/** Without a mark, UTF-16 shows in its first character, which is ASCII in YAML and JSON. */
function utf16Order([first, second]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  if (first && second === 0) return 'utf-16le'
  return first === 0 && second ? 'utf-16be' : undefined
}

/**
 * The line of the first stray byte, in a file that is otherwise UTF-8. Read as Windows-1252, all
 * its accents would be garbled in silence.
 */
function strayLine(bytes: Buffer): number | undefined {
  if (utf16Order(bytes) || isUtf8(bytes)) return undefined
  const text = bytes.toString('utf8')
  const strays = text.match(/\ufffd/g)?.length ?? 0
  const sound = text.match(/[\x80-\ufffc]/g)?.length ?? 0
  return sound < strays ? undefined : text.slice(0, text.indexOf('\ufffd')).split('\n').length
}

/** Undefined for bytes that are not text. */
function decode(bytes: Buffer): string | undefined {
  const utf16 = utf16Order(bytes)
  const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf
  if (!utf16 && !marked && !isUtf8(bytes)) {
    const remap = (character: string): string => WINDOWS_1252.charAt(character.charCodeAt(0) - 0x80)
    return bytes.toString('latin1').replace(/[\x80-\x9f]/g, remap)
  }
  try {
    return new TextDecoder(utf16 ?? 'utf-8', { fatal: true }).decode(bytes)
  } catch {
    return undefined
  }
}

/**
 * Reads a text file as people save them: in UTF-8 or UTF-16, with or without a byte-order mark, or
 * else in Windows-1252. The text comes back with `\n` for every line end, and with accents composed.
 */
export function readUserFile(path: string, maxBytes: number = USER_FILE_BYTES_MAX): string {
  let bytes: Buffer
  try {
    bytes = readAtMost(path, maxBytes + 1)
  } catch (cause) {
    const why = CAUSES[(cause as NodeJS.ErrnoException).code ?? ''] ?? errorText(cause)
    throw new UserFileError(`cannot read ${path}: ${why}`, { cause })
  }
  if (bytes.length > maxBytes) {
    throw new UserFileError(`${path} is larger than the limit of ${maxBytes} bytes`)
  }
  const line = strayLine(bytes)
  if (line !== undefined) {
    throw new UserFileError(`${path}:${line}: this line is not UTF-8, though others are; retype it`)
  }
  const text = decode(bytes)
  if (text === undefined || text.includes('\0')) {
    throw new UserFileError(
      `${path} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8`,
    )
  }
  return text.replace(/\r\n?/g, '\n').normalize('NFC')
}
