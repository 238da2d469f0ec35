export { z } from 'zod'

// Messages and protocols
export { decodeValue, encodeValue } from './codec/cbor.js'
export { defineMessages } from './codec/codec.js'
export type { Codec, Message, MessageOf, OfType, Unsigned } from './codec/codec.js'
export { bytes, signed, type Signature } from './codec/fields.js'
export { defineProtocol } from './network/protocol.js'
export type { ChannelDefinition, Protocol, SenderRule } from './network/protocol.js'

// What an engine sees
export type { BlobService, BlobServiceOptions } from './network/blob-service.js'
export type { Clock, Timer } from './network/clock.js'
export type { Conduit } from './network/conduit.js'
export { toMs, type Duration } from './network/duration.js'
export type { ClientRequest, Engine, EngineContext, EngineFactory } from './network/engine.js'
export type { Member, Members } from './network/members.js'
export type { MisbehaviorReport } from './network/misbehavior.js'
export type { Delivery, MessageProcessor, Network, SendFailure } from './network/network.js'
export type { PingInfo, PingService } from './network/ping-service.js'
export type { Random } from './network/random.js'
export type { Storage, Store, WriteAheadLog } from './network/storage.js'

// Scenarios, conditions and checks
export { defineCheck, expectBroken } from './scenario/check.js'
export type { Breach, Check, Checker, Measure, RunEnd } from './scenario/check.js'
export { clientRequest, clients, type Client } from './scenario/clients.js'
export { allOf, anyOf, drained, happened, observed, type Condition } from './scenario/conditions.js'
export { eventually, finishes, progress } from './scenario/liveness-checks.js'
export { messageIn, type RunInfo } from './scenario/run-info.js'
export { agreement, integrity, never, validity } from './scenario/safety-checks.js'
export { defineScenario } from './scenario/scenario.js'
export type { NodeGroup, NodeSettings, RuntimeName } from './scenario/scenario.js'
export type { Scenario, ScenarioSetup } from './scenario/scenario.js'
export type { NetworkControl } from './scenario/testnet.js'

// Attackers
export type { Attack, Attacker, EgressEvent, IngressEvent } from './attacker/attack.js'
export { AttackerError, DictationRefusedError } from './attacker/errors.js'
export type { FrameEvent, FrameFilter, GossipAttack, StandingOrder } from './attacker/gossip.js'
export type { AttackOrchestrator, OrchestratorNetwork } from './attacker/orchestrator.js'
export type { EgressMessage, IngressMessage } from './attacker/orchestrator.js'
export type { Dictated } from './attacker/receipt.js'
export { AttackerLinkError, RegistrationError } from './corrupt/errors.js'
export type { Rpc, RpcInit, RpcMessage } from './corrupt/frames.js'
export type { GossipState } from './corrupt/link.js'

// Faults
export type { FaultEvent } from './faults/event.js'
export { messages, proposals, startups, type Matcher } from './faults/matcher.js'
export { after, until, when, type Mangler, type Rule } from './faults/rule.js'

// Running
export { assertScenario, runScenario, ScenarioFailedError, startTestnet } from './api.js'
export type { RunOptions } from './api.js'
export type { Testnet } from './runtime/testnet.js'
export { openTrace, type Trace } from './trace/reader.js'
export type { CheckResult, RunResult, TraceEvent, Verdict } from './trace/types.js'

// Errors
export { BadBodyError, EmptyPayloadError, UnknownCodeError } from './codec/errors.js'
export { ConfigError, TurncoatError } from './codec/errors.js'
export * from './network/errors.js'
