package main

import (
	"encoding/json"
	"math"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
)

// scoreOptions scores one topic by a preset of turncoat/scoring, and reports each peer's score
// whenever its count of invalid messages changes.
func (m *member) scoreOptions(text, topicName string) []pubsub.Option {
	// The presets' field names are Go's, but for the first letter, which JSON does not mind.
	var preset struct {
		Params struct {
			pubsub.PeerScoreParams
			// Go leaves out loopback by itself.
			IPColocationFactorWhitelist []string
		}
		Thresholds pubsub.PeerScoreThresholds
		Topics     map[string]*pubsub.TopicScoreParams
	}
	check(json.Unmarshal([]byte(text), &preset))
	params, topic := preset.Params.PeerScoreParams, preset.Topics[*channel]
	for _, duration := range []*time.Duration{
		&params.DecayInterval, &params.RetainScore, &topic.TimeInMeshQuantum,
		&topic.MeshMessageDeliveriesWindow, &topic.MeshMessageDeliveriesActivation,
	} {
		*duration *= time.Millisecond
	}
	params.Topics = map[string]*pubsub.TopicScoreParams{topicName: topic}
	params.AppSpecificScore = func(peer.ID) float64 { return 0 }

	// The router inspects from a new goroutine each time.
	snapshots := make(chan map[peer.ID]*pubsub.PeerScoreSnapshot)
	go func() {
		reported := map[peer.ID]float64{}
		for scores := range snapshots {
			for id, snapshot := range scores {
				stats := snapshot.Topics[topicName]
				if stats == nil || math.Ceil(stats.InvalidMessageDeliveries) <= reported[id] {
					continue
				}
				reported[id] = math.Ceil(stats.InvalidMessageDeliveries)
				observe("score", object{"of": m.nameOf(id), "score": snapshot.Score, "invalid": reported[id]})
			}
		}
	}()
	inspect := func(scores map[peer.ID]*pubsub.PeerScoreSnapshot) { snapshots <- scores }
	return []pubsub.Option{
		pubsub.WithPeerScore(&params, &preset.Thresholds),
		pubsub.WithPeerScoreInspect(inspect, 10*time.Millisecond),
	}
}
