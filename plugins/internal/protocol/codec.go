package protocol

import (
	"slices"

	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// codec is gRPC's protobuf codec, with less copying and clearing for batches.
type codec struct {
	encoding.CodecV2
	// pool has more sizes than gRPC's, which clears 1 MiB for anything over 32 KiB.
	pool mem.BufferPool
}

func newCodec() codec {
	return codec{
		CodecV2: encoding.GetCodecV2(grpcproto.Name),
		pool:    mem.NewTieredBufferPool(2<<10, 8<<10, 32<<10, 72<<10, 144<<10, 288<<10, 648<<10),
	}
}

func (c codec) Marshal(message any) (mem.BufferSlice, error) {
	batch, ok := message.(*pluginv1.Batch)
	if !ok {
		return c.CodecV2.Marshal(message)
	}
	buffer := c.pool.Get(proto.Size(batch))
	_, err := proto.MarshalOptions{}.MarshalAppend((*buffer)[:0], batch)
	return mem.BufferSlice{mem.NewBuffer(buffer, c.pool)}, err
}

// Unmarshal hands an Inbox the raw message.
func (c codec) Unmarshal(data mem.BufferSlice, into any) error {
	in, ok := into.(*Inbox)
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	in.message = slices.Grow(in.message[:0], data.Len())[:data.Len()]
	data.CopyTo(in.message)
	return nil
}
