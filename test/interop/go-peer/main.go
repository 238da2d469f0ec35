// A member of a Turncoat scenario, on stock go-libp2p and go-libp2p-pubsub. It answers each
// "note" with an "echo", and reports what its router saw. It listens where the runner says,
// dials nobody, and has no discovery. docs/guides/interop.md describes it.
package main

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"log"
	"os"
	"sync"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
)

var (
	channel = flag.String("channel", "blocks", "the channel to join")
	lazy    = flag.Bool("lazy", false, "keep no mesh, so that messages move only by IHAVE and IWANT")
	seqno   = flag.Bool("seqno", false, "ignore a message whose sequence number does not rise")
	scoring = flag.String("scoring", "", "score peers by this preset, given as JSON")
	vector  = flag.String("vector", "", "print the id of the message in this JSON file, and exit")
)

// input holds the fields that this peer needs, of every line that the runner writes.
type input struct {
	Type        string
	Incarnation uint64
	Listen      string
	Keys        struct{ Network string }
	Topics      map[string]string
	Codes       map[string]byte
	Peers       []struct{ Name, PeerID string }
}

type object = map[string]any

var output sync.Mutex

func emit(line object) {
	output.Lock()
	defer output.Unlock()
	check(json.NewEncoder(os.Stdout).Encode(line))
}

func observe(kind string, data object) {
	emit(object{"type": "observe", "kind": kind, "data": data})
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func identity(seed string) crypto.PrivKey {
	return must(crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(must(hex.DecodeString(seed)))))
}

func printVector(path string) {
	var given struct{ PrivateKey, Seqno, Data string }
	check(json.Unmarshal(must(os.ReadFile(path)), &given))
	id := must(peer.IDFromPrivateKey(identity(given.PrivateKey)))
	message := &pb.Message{
		From:  []byte(id),
		Seqno: must(hex.DecodeString(given.Seqno)),
		Data:  must(hex.DecodeString(given.Data)),
	}
	emit(object{"peerId": id.String(), "messageId": hexOf(pubsub.DefaultMsgIdFn(message))})
}

func main() {
	flag.Parse()
	if *vector != "" {
		printVector(*vector)
		return
	}
	lines := json.NewDecoder(os.Stdin)
	var first input
	check(lines.Decode(&first))

	host := must(libp2p.New(
		libp2p.Identity(identity(first.Keys.Network)),
		libp2p.ListenAddrStrings(first.Listen),
		libp2p.Transport(tcp.NewTCPTransport),
		libp2p.Security(noise.ID, noise.New),
		libp2p.DisableRelay(),
		libp2p.DisableMetrics(),
	))
	defer host.Close()
	self := &member{init: first}
	self.join(context.Background(), host)
	emit(object{"type": "listening", "address": host.Network().ListenAddresses()[0].String()})

	var ready sync.Once
	for {
		var line input
		err := lines.Decode(&line)
		if errors.Is(err, io.EOF) {
			return
		}
		check(err)
		if line.Type != "peers" {
			continue
		}
		for _, each := range line.Peers {
			self.names.Store(must(peer.Decode(each.PeerID)), each.Name)
		}
		ready.Do(func() { emit(object{"type": "ready"}) })
	}
}
