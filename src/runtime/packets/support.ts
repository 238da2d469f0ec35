import { errorText } from '../../base/errors.js'
import { PACKET_FILTERS, type PacketFilter } from './filter.js'
import { queueCommands, rootCommand, runTc, type Slowing } from './shaper.js'
import type { RunTool } from '../../members/spawned/tools.js'

/** What the kernel can do to packets. Partitions and loss are both `drop`. */
export type KernelFault = 'drop' | 'bandwidth' | 'delay'

/** What this kernel and its tools can do. */
export interface KernelSupport {
  readonly filter: PacketFilter | undefined
  /** For each fault that it cannot apply, why not and what to install. */
  readonly lacks: Partial<Record<KernelFault, string>>
}

/** Reserved for documentation, so no packet comes from it or goes to it. */
const NOBODY = '192.0.2.1'

async function findFilter(run: RunTool): Promise<PacketFilter | string> {
  const reasons: string[] = []
  for (const filter of PACKET_FILTERS) {
    try {
      await filter.load(run, [{ fault: 0, peer: NOBODY, percent: 50 }])
      const counters = await filter.read(run)
      await filter.load(run, [])
      if (counters.length === 1) return filter
      reasons.push(`${filter.name} shows no counters`)
    } catch (error) {
      reasons.push(errorText(error))
    }
  }
  return `no packet filter works here; install nftables (${reasons.join('; ')})`
}

async function whyNot(run: RunTool, slowing: Partial<Slowing>): Promise<string | undefined> {
  const queue = queueCommands('lo', 1, [{ fault: 0, peer: NOBODY, ...slowing }])
  const why = await runTc(run, [rootCommand('lo'), ...queue]).then(() => undefined, errorText)
  await runTc(run, ['qdisc del dev lo root']).catch(() => undefined)
  return why
}

/** Tries each fault in a namespace where nothing runs yet, and takes it away again. */
export async function probeKernel(run: RunTool): Promise<KernelSupport> {
  const filter = await findFilter(run)
  const noQueue = await whyNot(run, { bitsPerSecond: 1e6 })
  const bandwidth =
    noQueue && `it needs iproute2, and the kernel's modules sch_htb and cls_u32 (${noQueue})`
  const noNetem = noQueue ? undefined : await whyNot(run, { delayMs: 1 })
  const delay =
    noNetem &&
    'this kernel has no netem; run "modprobe sch_netem" as root, or install its extra modules'
  const lacks = { bandwidth, delay: delay ?? bandwidth }
  if (typeof filter !== 'string') return { filter, lacks }
  return { filter: undefined, lacks: { ...lacks, drop: filter } }
}
