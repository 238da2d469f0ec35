package main

import (
	"context"
	"encoding/hex"
	"log/slog"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
)

type member struct {
	init   input
	names  sync.Map // peer.ID to the instance's name
	seqnos sync.Map // peer.ID to its highest sequence number
}

func hexOf(id string) string { return hex.EncodeToString([]byte(id)) }

func (m *member) nameOf(id peer.ID) any {
	name, _ := m.names.Load(id)
	return name
}

// Get and Put make a member the store of the sequence number validator.
func (m *member) Get(_ context.Context, id peer.ID) ([]byte, error) {
	stored, _ := m.seqnos.Load(id)
	value, _ := stored.([]byte)
	return value, nil
}

func (m *member) Put(_ context.Context, id peer.ID, value []byte) error {
	m.seqnos.Store(id, value)
	return nil
}

func (m *member) join(ctx context.Context, h host.Host) {
	name := m.init.Topics[*channel]
	params := pubsub.DefaultGossipSubParams()
	params.HeartbeatInterval = 200 * time.Millisecond
	// Half a minute of history, so that a peer on a busy machine still gets what it asks for.
	params.HistoryLength = 150
	if *lazy {
		params.D, params.Dlo, params.Dhi, params.Dscore, params.Dout = 0, 0, 0, 0, 0
	}
	options := []pubsub.Option{
		// Implementations differ in their defaults. This one is what Turncoat's nodes compute.
		pubsub.WithMessageIdFn(pubsub.DefaultMsgIdFn),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictSign),
		pubsub.WithGossipSubParams(params),
		pubsub.WithFloodPublish(!*lazy),
		pubsub.WithAppSpecificRpcInspector(m.inspect),
		// Side by side, two messages could overtake each other on the way to the sequence number check.
		pubsub.WithValidateWorkers(1),
		pubsub.WithValidateQueueSize(1024),
	}
	if *scoring != "" {
		options = append(options, m.scoreOptions(*scoring, name)...)
	}
	router := must(pubsub.NewGossipSub(ctx, h, options...))
	check(router.RegisterTopicValidator(name, m.validator(), pubsub.WithValidatorInline(true)))
	topic := must(router.Join(name))
	go m.answer(ctx, h.ID(), topic, must(topic.Subscribe(pubsub.WithBufferSize(1024))))
}

// inspect reports what each frame holds. It runs before the router looks at its sender's score.
func (m *member) inspect(from peer.ID, rpc *pubsub.RPC) error {
	report := func(kind, id string) { observe(kind, object{"from": m.nameOf(from), "id": hexOf(id)}) }
	for _, message := range rpc.GetPublish() {
		report("arrived", pubsub.DefaultMsgIdFn(message))
	}
	for _, ihave := range rpc.GetControl().GetIhave() {
		for _, id := range ihave.GetMessageIDs() {
			report("ihave", id)
		}
	}
	for _, iwant := range rpc.GetControl().GetIwant() {
		for _, id := range iwant.GetMessageIDs() {
			report("iwant", id)
		}
	}
	return nil
}

func (m *member) validator() pubsub.ValidatorEx {
	rising := pubsub.NewBasicSeqnoValidator(m, slog.Default())
	return func(ctx context.Context, via peer.ID, message *pubsub.Message) pubsub.ValidationResult {
		from := m.nameOf(message.GetFrom())
		if _, _, err := decodeEnvelope(message.Data); err != nil {
			observe("rejected", object{"from": from, "why": err.Error()})
			return pubsub.ValidationReject
		}
		if *seqno && rising(ctx, via, message) != pubsub.ValidationAccept {
			observe("ignored", object{"from": from})
			return pubsub.ValidationIgnore
		}
		return pubsub.ValidationAccept
	}
}

func (m *member) answer(ctx context.Context, self peer.ID, topic *pubsub.Topic, inbox *pubsub.Subscription) {
	var counter uint64
	for {
		message := must(inbox.Next(ctx))
		code, content, err := decodeEnvelope(message.Data)
		check(err)
		facts := object{"n": content.N, "from": m.nameOf(message.GetFrom()), "id": hexOf(message.ID)}
		if message.GetFrom() == self {
			observe("sent", facts)
		} else if code == m.init.Codes["note"] {
			observe("note", facts)
			counter++
			check(topic.Publish(ctx, encodeEnvelope(m.init.Codes["echo"], content, m.init.Incarnation, counter)))
		}
	}
}
