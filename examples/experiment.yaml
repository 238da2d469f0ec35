# yaml-language-server: $schema=../schema/experiment.schema.json
#
# Two peers flood a small Filecoin-like network with invalid blocks. Do they lose their place, how
# soon, and does an honest peer suffer?
#
#   turncoat run examples/experiment.yaml
#   turncoat run examples/experiment.yaml --set preset=lotus,prysm,lodestar
version: 1
name: invalid-blocks

preset: lotus
topics:
  blocks:
    score:
      invalidMessageDeliveriesDecay: 0.99 # forgive sooner than Lotus does
overlay:
  pruneBackoff: 5s # so that a pruned spammer has time to try again

groups:
  honest: { count: 10, connections: 3 }
  spammer: { count: 2, connections: 5, corrupt: true }
latency: 25ms

traffic:
  blocks: { from: honest, perSecond: 4, sizeBytes: 2048 }
  spam: { topic: blocks, from: spammer, perSecond: 8, invalidPercent: 100, start: 2s }

warmup: 2s
duration: 10s
cooldown: 2s

pass:
  deliveryRate: { min: 0.999 }
  attackerMeshShare: { max: 0 }
  timeToGraylistMs: { max: 8000 }
  honestPenalised: { max: 0 }
