// Sizes and rates as people write them. KB is 1,000 bytes, and KiB 1,024.

const QUANTITY = /^\s*(\d+(?:_\d+)*(?:\.\d+)?)\s*([kKmMgG]i?)?(\S*)\s*$/
const BYTES_PER_UNIT = {
  size: new Map([['B', 1]]),
  rate: new Map([
    ...['B/s', 'Bps'].map((unit) => [unit, 1] as const),
    ...['bps', 'b/s', 'bit', 'bit/s'].map((unit) => [unit, 1 / 8] as const),
  ]),
}

/** A `size` such as `128KB` in bytes, or a `rate` such as `50Mbps` in bytes a second. */
export function parseQuantity(kind: 'size' | 'rate', text: string): number | undefined {
  const [, amount = '', prefix = '', unit = ''] = QUANTITY.exec(text) ?? []
  // Nobody gives the size of a message in bits, so `kb` is taken for `kB`.
  const bytes = BYTES_PER_UNIT[kind].get(kind === 'size' ? unit.toUpperCase() : unit)
  if (bytes === undefined) return undefined
  const power = prefix === '' ? 0 : 1 + 'kmg'.indexOf(prefix.charAt(0).toLowerCase())
  const scale = (prefix.endsWith('i') ? 1024 : 1000) ** power
  return Math.round(Number(amount.replaceAll('_', '')) * scale * bytes)
}
