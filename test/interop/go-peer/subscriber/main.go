// A stock gossipsub node that knows nothing of Turncoat: subscriber TOPIC. It makes a new
// secp256k1 key at each start, prints its address, and then prints each message in hex. It dials
// nobody, and has no discovery.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"os"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	key, _, err := crypto.GenerateSecp256k1Key(rand.Reader)
	host := must(libp2p.New(
		libp2p.Identity(must(key, err)),
		libp2p.ListenAddrStrings("/ip4/0.0.0.0/tcp/4001"),
		libp2p.Transport(tcp.NewTCPTransport),
		libp2p.DisableRelay(),
		libp2p.DisableMetrics(),
	))
	router := must(pubsub.NewGossipSub(context.Background(), host))
	subscription := must(must(router.Join(os.Args[1])).Subscribe())
	fmt.Printf("listening on %s/p2p/%s\n", host.Addrs()[0], host.ID())
	for {
		fmt.Printf("received %x\n", must(subscription.Next(context.Background())).Data)
	}
}
