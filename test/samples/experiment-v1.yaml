# Version 1 of the experiment format. Later versions of Turncoat must go on reading this file.
version: 1
name: "Réseau d’essai – €"
description: Every key of the format, apart from the options of attacks.
router: libp2p
signing: off
scoring: on
preset: lotus
score:
  IPColocationFactorThreshold: 2
  decayInterval: 1s
thresholds:
  graylistThreshold: -2000.5
overlay:
  heartbeat: 500ms
defences:
  enabled: on
  banPenalty: -3000
  inspectionPenalty: -5
groups:
  hôte:
    count: 4
    connections: 2
    applicationScore: 1.5
  late:
    count: 1
    connections: 2
    connectTo: [hôte-0, hôte-1]
    dialled: yes
    joinAt: 500ms
    topics: blocks
    scoring: off
    overlay: { floodPublish: false }
  spammer:
    count: 2
    corrupt: true
    connections: 4
    ips: 1
    latency: 5ms
    jitter: 0
    bandwidthBytesPerSecond: 100000
topology: random
latency: 20ms
jitter: 1ms
bandwidthBytesPerSecond: 1000000
topics:
  blocks:
  votes:
    like: messages
    scoring: on
    score:
      topicWeight: 0.25
traffic:
  blocks:
    perSecond: 2
    sizeBytes: 100
  spam:
    topic: votes
    from: spammer
    perSecond: 10
    invalidPercent: 100
    start: 2s
    stop: 4s
warmup: 2s
duration: 3s
cooldown: 1s
sampleInterval: 500ms
observers: hôte
pass:
  deliveryRate:
    min: 1
  attackerScore:
    min: 0
    max: 10
    expect: break
