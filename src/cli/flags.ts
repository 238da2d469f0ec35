import { InvalidArgumentError, Option, type Command } from 'commander'
import { toMs } from '../base/duration.js'
import { suggest } from '../base/text.js'
import { MUXER_NAMES, ROUTER_NAMES } from '../p2p/options.js'

export function wholeNumber(min: number): (word: string) => number {
  return (word) => {
    const value = /^-?\d+$/.test(word.trim()) ? Number(word) : NaN
    if (Number.isSafeInteger(value) && value >= min) return value
    throw new InvalidArgumentError(`It takes a whole number, at least ${min}.`)
  }
}

/** A bare number could be seconds or milliseconds, so only 0 may go without a unit. */
export function durationMs(word: string): number {
  try {
    return word.trim() === '0' ? 0 : toMs(word)
  } catch {
    throw new InvalidArgumentError('It takes a duration with a unit, such as 500ms, 30s or 2m.')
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

/** It has no default of its own, which would replace the seed of a saved plan. */
export function seedOption(): Option {
  return new Option('--seed <n>', 'the seed of all randomness (default: 1)').argParser(
    wholeNumber(0),
  )
}

export function setOption(): Option {
  const collect = (word: string, earlier?: Record<string, string>): Record<string, string> => {
    const at = word.indexOf('=')
    const key = word.slice(0, Math.max(0, at)).trim()
    if (key === '') throw new InvalidArgumentError('It takes key=value.')
    if (Object.hasOwn(earlier ?? {}, key))
      throw new InvalidArgumentError(`"${key}" is already set.`)
    return { ...earlier, [key]: word.slice(at + 1) }
  }
  return new Option('--set <key=value>', 'set a parameter; can be repeated').argParser(collect)
}

export function routerOption(): Option {
  return choiceOption('--router <name>', 'the gossipsub router', ROUTER_NAMES)
}

export function muxerOption(): Option {
  return choiceOption('--muxer <name>', 'the stream multiplexer', MUXER_NAMES)
}

export function junitOption(): Option {
  return new Option('--junit <file>', 'also write the result as JUnit XML')
}

export function jsonOption(): Option {
  return new Option('--json', 'print JSON, and nothing else, on standard output')
}

/**
 * Makes a command and those below it refuse a flag that is given twice, of which the last value
 * would win in silence. A flag whose parser takes the earlier value as well collects them.
 */
export function refuseRepeatedFlags(command: Command): Command {
  for (const option of command.options) {
    if (option.isBoolean() || option.negate || option.variadic) continue
    if (option.parseArg?.length === 2) continue
    let given = false
    command.on(`option:${option.name()}`, () => {
      if (given) command.error(`error: option '${option.flags}' is given twice; give it once`)
      given = true
    })
  }
  for (const below of command.commands) refuseRepeatedFlags(below)
  return command
}
