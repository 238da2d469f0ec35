/**
 * Protocols, scenarios, attackers, faults and checks, and the functions that run them.
 *
 * @example
 * ```ts
 * import { agreement, assertScenario, clients, defineScenario } from 'turncoat'
 * import { pbft } from 'turncoat/protocols'
 *
 * const scenario = defineScenario({
 *   name: 'silent-leader',
 *   protocol: pbft,
 *   nodes: { replica: { count: 4, corrupt: [0] } },
 *   attacker: (attack) => attack.onEgress('pre-prepare', () => undefined),
 *   clients: clients(1, { total: 5 }),
 *   checks: [agreement('commit')],
 * })
 * await assertScenario(scenario, { runtime: 'sim' })
 * ```
 *
 * @module turncoat
 */
export { z } from 'zod'

// Messages and protocols
export { decodeValue, encodeValue } from './codec/cbor.js'
export { defineMessages } from './codec/codec.js'
export type { Codec, Message, MessageDefinition } from './codec/codec.js'
export type { MessageOf, OfType, Unsigned } from './codec/codec.js'
export { bytes, signed, type Signature } from './codec/fields.js'
export { defineProtocol } from './engine/protocol.js'
export type { ChannelDefinition, Protocol, SenderRule } from './engine/protocol.js'
export type { ProtocolDefinition, Round, Wire } from './engine/protocol.js'
export type { MessageDefinitions } from './codec/codec.js'
export { isolated } from './members/isolated.js'

// What an engine sees
export type { Signing } from './engine/signing.js'
export type { BlobService, BlobServiceOptions } from './engine/services.js'
export type { Clock, Timer } from './engine/clock.js'
export type { Conduit } from './engine/conduit.js'
export { toMs, type Duration } from './base/duration.js'
export type { ClientRequest, Engine, EngineContext, EngineFactory } from './engine/engine.js'
export type { Member, Members } from './engine/members.js'
export type { MisbehaviorReport } from './engine/conduit.js'
export type { Delivery, MessageProcessor, Network, SendFailure } from './engine/network.js'
export type { RegisterOptions, Transport } from './engine/network.js'
export type { PingInfo, PingService } from './engine/services.js'
export type { Random } from './engine/random.js'
export type { Known } from './engine/known.js'
export type { PeerListener, Peers } from './engine/peers.js'
export type { Storage, Store, WriteAheadLog } from './engine/storage.js'

// Scenarios, conditions and checks
export { defineCheck, expectBroken, type CheckOptions } from './scenario/checks/check.js'
export type { Breach, Check, Checker, Measure, RunEnd } from './scenario/checks/check.js'
export { clientRequest, clients, type Client } from './scenario/clients.js'
export { allOf, anyOf, drained, happened, observed } from './scenario/checks/conditions.js'
export type { Condition, ConditionWatcher, CountOptions } from './scenario/checks/conditions.js'
export { converges, type ConvergenceOptions } from './scenario/checks/converges.js'
export { linearizable } from './scenario/checks/linearizability/linearizable.js'
export type { LinearizableOptions } from './scenario/checks/linearizability/linearizable.js'
export { keyValueModel, registerModel } from './scenario/checks/linearizability/models.js'
export type { Model, ModelOptions, ModelStep } from './scenario/checks/linearizability/models.js'
export { eventually, finishes, progress, sometimes } from './scenario/checks/liveness-checks.js'
export type { BoundOptions } from './scenario/checks/liveness-checks.js'
export type { DecisionOptions } from './scenario/checks/observations.js'
export { messageIn, type NodeSelection, type RunInfo } from './scenario/checks/run-info.js'
export { agreement, integrity, never, validity } from './scenario/checks/safety-checks.js'
export type { AgreementOptions, IntegrityOptions } from './scenario/checks/safety-checks.js'
export { defineScenario } from './scenario/scenario.js'
export type { ExternalCommand, OutsideAttacker } from './scenario/scenario.js'
export type { NodeGroup, NodeSettings, RuntimeName } from './scenario/scenario.js'
export type { Scenario, ScenarioSetup } from './scenario/scenario.js'
export type { NetworkControl, WaitOptions } from './scenario/testnet.js'
export type { ParamSchemas, ScenarioHead } from './scenario/scenario.js'

// Node settings
export type { MisbehaviorOptions } from './network/inbound/misbehavior.js'
export type { NetworkOptions, UnicastRateLimit } from './network/options.js'
export type { DialOptions, DnsResolver, GatedPeer, GaterOptions } from './p2p/options.js'
export type { InspectorOptions, OverlayOptions, SubscriptionFilter } from './p2p/options.js'
export type { Topology, TopologyFunction, UnicastOptions } from './p2p/options.js'
export type { ApplicationScoreParams, ChannelScoreParams } from './p2p/scoring/score-options.js'
export type { ChannelStats, PeerStats, ScoreParams } from './p2p/scoring/score-options.js'
export type { ScoreThresholds, ScoringOptions } from './p2p/scoring/score-options.js'
export type { SimulatedTiming } from './sim/net/timing.js'
export type { Offset } from './base/duration.js'

// Applications and programs
export type { PerInstance, PrepareContext, Program } from './scenario/program.js'
export type { ProgramContext, RunningProgramContext } from './scenario/program.js'
export type { ProgramExit, ProgramInstance, ProgramPeer, ProgramReady } from './scenario/program.js'
export type { AppContext, AppLibp2pOptions, AppPeer } from './members/app/context.js'

// Attackers
export type { Attack, Attacker, EgressEvent, IngressEvent } from './attacker/attack.js'
export { AttackerError, DictationRefusedError } from './attacker/errors.js'
export type { ForwardingRefusal, FrameEvent, FrameFilter } from './attacker/gossip/gossip.js'
export type { GossipAttack, StandingOrder } from './attacker/gossip/gossip.js'
export type { AttackOrchestrator, OrchestratorNetwork } from './attacker/attack.js'
export type { EgressMessage, IngressMessage } from './attacker/attack.js'
export type { AttackerStream, StreamAttack, StreamFilter } from './attacker/streams/streams.js'
export type { StreamFrameEvent, StreamSendOptions } from './attacker/streams/streams.js'
export type { Framing } from './p2p/tap/framing.js'
export type { IdentifyFrame, KadFrame, KadPeer } from './p2p/tap/libp2p-protocols.js'
export type { StreamProtocol, StreamProtocols } from './p2p/tap/protocols.js'
export type { Dictated } from './attacker/receipt.js'
export { AttackerLinkError } from './corrupt/errors.js'
export type { Rpc, RpcInit, RpcMessage } from './corrupt/gossip/frames.js'
export type { GossipState } from './corrupt/link/link.js'
export type { Arrival, AttackSetup, Route } from './attacker/attack.js'
export type { GossipContent } from './attacker/gossip/gossip.js'
export type { SendMethod } from './network/outbound/conduit.js'
export type { FrameDirection } from './p2p/libp2p-node.js'
export type { FramePart } from './p2p/tap/frame-summary.js'
export type { RpcControl } from './p2p/gossip/rpc.js'

// Faults
export type { Groups } from './faults/rule.js'
export type { FaultEvent, MessageFaultEvent } from './faults/event.js'
export type { ProposalFaultEvent, StartupFaultEvent, WriteFaultEvent } from './faults/event.js'
export { messages, proposals, startups, writes, type Matcher } from './faults/matcher.js'
export { after, until, when } from './faults/rule.js'
export type { Mangler, MangleResult, PartitionOptions } from './faults/rule.js'
export type { Rule, RuleBuilder, Trigger } from './faults/rule.js'

// Running
export { assertScenario, runScenario, startTestnet } from './api.js'
export { ScenarioFailedError } from './scenario/summary.js'
export type { RunOptions } from './api.js'
export type { EventKind } from './codec/event.js'
export type { MuxerName, RouterName } from './p2p/options.js'
export type { Testnet } from './runtime/runner/testnet.js'
export type { ScenarioTarget } from './scenario/load/load.js'
export { openTrace, type Trace } from './trace/reader.js'
export type { CheckResult, EndReason, RunResult, Verdict } from './trace/types.js'
export type { ScenarioAddress, TraceEvent, TraceHeader, TraceNode } from './trace/types.js'

// Errors
export { BadBodyError, EmptyPayloadError, UnknownCodeError } from './codec/errors.js'
export { ConfigError, TurncoatError } from './base/errors.js'
export { BlobNotFoundError, ChannelInUseError, ConduitClosedError } from './engine/errors.js'
export { EmptyTargetListError, MessageTooLargeError, SendFailedError } from './engine/errors.js'
export { TimeoutError } from './base/errors.js'
export { SigningError, StorageError, UnauthorizedError } from './engine/errors.js'
export { UnknownChannelError, UnknownMemberError } from './engine/errors.js'
export { DockerError } from './runtime/containers/docker.js'
export { NodeLostError } from './members/errors.js'
export { CallError } from './runtime/runner/calls.js'
export { RunEndedError } from './runtime/runner/run.js'
export { ScenarioLoadError } from './scenario/load/load.js'
export { StuckError } from './sim/simulation.js'
export { TraceError } from './trace/types.js'
