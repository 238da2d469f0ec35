# yaml-language-server: $schema=../schema/experiment.schema.json
#
# Vac's study of IDONTWANT (vac.dev/rlog/gsub-idontwant-perf-eval, October 2024). What the post
# leaves out comes from shadow/topogen.py (3f922f0d) and shadow/main.nim (06152971) in
# vacp2p/dst-gossipsub-test-node.
#
#   turncoat run examples/idontwant.yaml --set traffic.blocks.sizeBytes=500KB,1MB --set idontwant=off,on
version: 1
name: vac-idontwant

signing: off
scoring: off
overlay:
  D: 8
  Dlo: 6
  Dhi: 12
  Dscore: 6
  Dout: 3
  Dlazy: 6
  gossipFactor: 0.05
  floodPublish: off
  heartbeat: 1s
  pruneBackoff: 3s

groups:
  peer: { count: 2000, connections: 8 }

# Nodes are dealt to the five classes in turn, so two of the ten publishers are in each.
regions:
  a:
    bandwidthBytesPerSecond: 50Mbps
    downlinkBytesPerSecond: 50Mbps
    latency: { a: 90ms, b: 112ms, c: 94ms, d: 76ms, e: 58ms }
  b:
    bandwidthBytesPerSecond: 75Mbps
    downlinkBytesPerSecond: 75Mbps
    latency: { b: 72ms, c: 94ms, d: 76ms, e: 58ms }
  c:
    bandwidthBytesPerSecond: 100Mbps
    downlinkBytesPerSecond: 100Mbps
    latency: { c: 54ms, d: 76ms, e: 58ms }
  d:
    bandwidthBytesPerSecond: 125Mbps
    downlinkBytesPerSecond: 125Mbps
    latency: { d: 40ms, e: 58ms }
  e:
    bandwidthBytesPerSecond: 150Mbps
    downlinkBytesPerSecond: 150Mbps
    latency: { e: 40ms }
jitter: 0
bandwidthSharing: fair # the study ran over TCP

traffic:
  blocks: { every: 4s, count: 10, sizeBytes: 500KB }

warmup: 15s
duration: 40s
cooldown: 5s
sampleInterval: 20s

pass:
  deliveryRate: { min: 1 }
