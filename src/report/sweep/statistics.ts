/** A mean over seeds, with its 95% confidence interval if there are two or more. */
export interface Estimate {
  readonly mean: number
  readonly low?: number
  readonly high?: number
  /** How many values it rests on. */
  readonly count: number
}

/** The 97.5th percentile of Student's t, for 1 to 5 degrees of freedom. */
const T_FEW = [12.706, 4.303, 3.182, 2.776, 2.571]

/** Beyond the table, the Cornish-Fisher expansion is right to three decimals. */
function tQuantile(freedom: number): number {
  const terms = [1.959964, 2.372272, 2.822499, 2.555849, 1.589534]
  return T_FEW[freedom - 1] ?? terms.reduce((sum, term, power) => sum + term / freedom ** power, 0)
}

export function estimate(values: readonly number[]): Estimate | undefined {
  const [first] = values
  if (first === undefined) return undefined
  const count = values.length
  // From the first value, so that equal values give exactly that mean and no spread.
  const mean = first + values.reduce((sum, value) => sum + (value - first), 0) / count
  if (count === 1) return { mean, count }
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1)
  const margin = tQuantile(count - 1) * Math.sqrt(variance / count)
  return { mean, low: mean - margin, high: mean + margin, count }
}

/** Four figures, but every digit of a large number. */
export function formatFigure(value: number): string {
  return String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4)))
}

export function formatEstimate({ mean, high }: Estimate): string {
  if (high === undefined) return formatFigure(mean)
  return `${formatFigure(mean)} ± ${formatFigure(Number((high - mean).toPrecision(2)))}`
}
