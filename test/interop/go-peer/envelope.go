package main

import (
	"errors"

	"github.com/fxamacker/cbor/v2"
	"google.golang.org/protobuf/encoding/protowire"
)

// The field numbers of proto/turncoat/envelope.proto.
const (
	channelField     = 1
	payloadField     = 5
	incarnationField = 8
	counterField     = 9
)

// body is what both message types hold.
type body struct {
	N uint64 `cbor:"n"`
}

func encodeEnvelope(code byte, content body, incarnation, counter uint64) []byte {
	payload := append([]byte{code}, must(cbor.Marshal(content))...)
	out := protowire.AppendString(protowire.AppendTag(nil, channelField, protowire.BytesType), *channel)
	out = protowire.AppendBytes(protowire.AppendTag(out, payloadField, protowire.BytesType), payload)
	out = protowire.AppendVarint(protowire.AppendTag(out, incarnationField, protowire.VarintType), incarnation)
	return protowire.AppendVarint(protowire.AppendTag(out, counterField, protowire.VarintType), counter)
}

func decodeEnvelope(data []byte) (code byte, content body, err error) {
	var payload []byte
	for len(data) > 0 {
		number, kind, length := protowire.ConsumeField(data)
		if length < 0 {
			return 0, content, protowire.ParseError(length)
		}
		if number == payloadField && kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(data)
			payload, _ = protowire.ConsumeBytes(data[tagLength:])
		}
		data = data[length:]
	}
	if len(payload) == 0 {
		return 0, content, errors.New("the envelope has no payload")
	}
	err = cbor.Unmarshal(payload[1:], &content)
	return payload[0], content, err
}
