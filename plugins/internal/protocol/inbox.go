package protocol

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/gyredds/gyre/transports"
)

// An Inbox reads batches from a stream into one reused buffer. Generated code
// would allocate and copy each batch once more.
type Inbox struct {
	message   []byte
	datagrams []transports.Datagram
}

// Next waits for a batch, which is valid until the next call.
func (in *Inbox) Next(stream interface{ RecvMsg(any) error }) ([]transports.Datagram, error) {
	if err := stream.RecvMsg(in); err != nil {
		return nil, err
	}
	if err := in.parse(); err != nil {
		return nil, fmt.Errorf("malformed batch: %w", err)
	}
	return in.datagrams, nil
}

// The field numbers of a Batch.
const headersField, payloadsField = 1, 2

func (in *Inbox) parse() (err error) {
	var headers, payloads []byte
	for rest := in.message; len(rest) > 0; {
		field, wireType, n := protowire.ConsumeTag(rest)
		if n < 0 {
			return protowire.ParseError(n)
		}
		rest = rest[n:]
		switch {
		case field == headersField && wireType == protowire.BytesType:
			headers, n = protowire.ConsumeBytes(rest)
		case field == payloadsField && wireType == protowire.BytesType:
			payloads, n = protowire.ConsumeBytes(rest)
		default: // from a later revision
			n = protowire.ConsumeFieldValue(field, wireType, rest)
		}
		if n < 0 {
			return protowire.ParseError(n)
		}
		rest = rest[n:]
	}
	in.datagrams, err = unpack(in.datagrams[:0], headers, payloads)
	return err
}
