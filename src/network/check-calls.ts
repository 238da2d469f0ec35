// The arguments of an engine's calls to its network.
import { ConfigError } from '../base/errors.js'
import { isObject } from '../base/fields.js'
import { checkKeys } from '../base/text.js'
import { checkFunction, mustBe } from '../base/user-function.js'
import type { MisbehaviorReport } from '../engine/conduit.js'

export function checkRegistration(channel: string, processor: unknown, options: unknown): void {
  const where = `register("${channel}")`
  checkFunction(`the processor of ${where}`, processor, '(message, { origin }) => { ... }')
  if (Object.prototype.toString.call(processor).endsWith('GeneratorFunction]')) {
    throw new ConfigError(
      `the processor of ${where} is a generator, which never runs; remove its "*"`,
    )
  }
  if (!isObject(options)) throw mustBe(`the options of ${where}`, '{ onSendFailure }', options)
  checkKeys(where, options, ['onSendFailure'])
  if (options.onSendFailure) checkFunction(`"onSendFailure" of ${where}`, options.onSendFailure)
}

export function checkReport(report: MisbehaviorReport): void {
  if (!isObject(report)) throw mustBe('a report', '{ origin, reason }', report)
  checkKeys('a report', report, ['origin', 'reason', 'weight'])
}
