import { z } from 'zod'
import { parseOffset } from '../../base/duration.js'
import { amount, duration, must, numeric, options, positive, text } from '../../base/fields.js'
import { checkKnown } from '../../base/text.js'
import { NODE_FIELDS } from '../../p2p/options-schema.js'
import type { NodeOptions } from '../../p2p/options.js'
import { checkTopology } from '../../p2p/peers/topology.js'
import type { ScoringOptions } from '../../p2p/scoring/score-options.js'

/** What a scenario can set for a node, in `network` or in a group's `settings`. */
export const SETTING_FIELDS = {
  ...NODE_FIELDS,
  tickInterval: duration,
  linkLatency: duration,
  region: text,
  linkLatencyTo: z.record(text, duration),
  linkJitter: duration,
  processingLatency: duration,
  storageLatency: duration,
  bandwidthBytesPerSecond: amount,
  bandwidthSharing: z.enum(['fifo', 'fair']),
  downlinkBytesPerSecond: positive,
  ip: text,
  clockOffset: must('a duration such as 2s or -2s', (value) => parseOffset(value) !== undefined),
  clockDrift: numeric('a fraction between -1 and 1', (value) => Math.abs(value) < 1),
}

export const settingsSchema = options(SETTING_FIELDS)

/** Refuses settings that name a node, member, role or channel which the scenario does not have. */
export function checkSettingNames(
  instances: readonly { name: string; member: string; role: string; settings: NodeOptions }[],
  protocol: { readonly channels: object; readonly roles: object } = { channels: {}, roles: {} },
): void {
  // Most nodes share their settings, and a topology may name thousands.
  const given = <K extends keyof NodeOptions>(key: K): Set<NodeOptions[K]> =>
    new Set(instances.map(({ settings }) => settings[key]).filter(Boolean))
  const all = (key: 'name' | 'member' | 'role'): string[] => instances.map((node) => node[key])

  for (const topology of given('topology')) checkTopology(topology ?? 'full-mesh', all('name'))
  for (const members of given('disallow')) {
    checkKnown('"disallow"', 'member', members ?? [], all('member'))
  }
  for (const delay of given('validationDelay')) {
    const channels = typeof delay === 'object' ? Object.keys(delay) : []
    checkKnown('"validationDelay"', 'channel', channels, Object.keys(protocol.channels))
  }
  for (const scoring of given('scoring')) {
    const { channels = {}, application } = scoring as ScoringOptions
    checkKnown('"scoring"', 'channel', Object.keys(channels), Object.keys(protocol.channels))
    if (!application) continue
    const roles = [...new Set([...Object.keys(protocol.roles), ...all('role')])]
    checkKnown('"scoring"', 'role', Object.keys(application.roles ?? {}), roles)
  }
}
