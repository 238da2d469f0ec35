import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { InvalidArgumentError, Option } from 'commander'
import { suggest } from '../codec/text.js'

export function wholeNumber(min: number): (word: string) => number {
  return (word) => {
    const value = /^-?\d+$/.test(word.trim()) ? Number(word) : NaN
    if (Number.isSafeInteger(value) && value >= min) return value
    throw new InvalidArgumentError(`It takes a whole number, at least ${min}.`)
  }
}

/** An option that takes one of a few words, in any letter case. */
export function choiceOption(flags: string, help: string, choices: readonly string[]): Option {
  return new Option(flags, `${help}: ${choices.join(', ')}`).argParser((word) => {
    const choice = choices.find((each) => each === word.trim().toLowerCase())
    if (choice !== undefined) return choice
    throw new InvalidArgumentError(
      suggest(word, choices).replace(/^./, (first) => first.toUpperCase()),
    )
  })
}

export function seedOption(): Option {
  return new Option('--seed <n>', 'the seed of all randomness').argParser(wholeNumber(0)).default(1)
}

export function setOption(): Option {
  const collect = (word: string, earlier: Record<string, string> = {}): Record<string, string> => {
    const at = word.indexOf('=')
    const key = word.slice(0, Math.max(0, at)).trim()
    if (key === '') throw new InvalidArgumentError('It takes key=value.')
    if (Object.hasOwn(earlier, key)) throw new InvalidArgumentError(`"${key}" is already set.`)
    return { ...earlier, [key]: word.slice(at + 1) }
  }
  return new Option('--set <key=value>', 'set a parameter; can be repeated').argParser(collect)
}

/** `--router` and `--muxer`. */
export function stackOptions(): [Option, Option] {
  return [
    choiceOption('--router <name>', 'the gossipsub router', ['chainsafe', 'libp2p']),
    choiceOption('--muxer <name>', 'the stream multiplexer', ['yamux', 'mplex']),
  ]
}

export function jsonOption(): Option {
  return new Option('--json', 'print JSON, and nothing else, on standard output')
}

/** Where a command keeps its files when it is given no `--out`. */
export function temporaryOut(): string {
  return mkdtempSync(join(tmpdir(), 'turncoat-'))
}
