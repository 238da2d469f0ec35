import type { Scenario } from '../index.js'

/** The built-in scenarios, in the order that `turncoat list` shows them. */
export const scenarios: readonly Scenario[] = []
