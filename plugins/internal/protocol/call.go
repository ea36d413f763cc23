package protocol

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"go.opentelemetry.io/otel/propagation"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/transports"
)

const (
	// MaxControlMessage bounds a message of discovery, of a policy or with spans.
	MaxControlMessage = 2 << 20
	// paramKey is the trailer that names the Param for which an Open has failed.
	paramKey = "gyre-param-bin"
)

// Text makes a string fit for a message and a log: UTF-8, and 2000 characters at most.
func Text(s string) string {
	return strings.ToValidUTF8(fmt.Sprintf("%.2000s", s), "\uFFFD")
}

// Deliberate returns the status for an error that a plugin's own code has
// returned. Left to gRPC, some would look like a fault of the connection.
func Deliberate(err error) error {
	if err == nil {
		return nil
	}
	return status.Error(codes.Unknown, Text(err.Error()))
}

// IsDeliberate reports whether a call has failed because the plugin said so,
// and not because it is broken.
func IsDeliberate(err error) bool {
	switch result, fromCall := status.FromError(err); result.Code() {
	case codes.Canceled, codes.DeadlineExceeded, codes.Internal, codes.ResourceExhausted, codes.Unavailable, codes.Unimplemented:
		return false
	default:
		return fromCall
	}
}

// aroundCall sends a call's trace context, and brings back a [transports.ParamError].
func aroundCall(ctx context.Context, method string, request, response any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	trace := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, trace)
	// The application's own metadata, which may hold credentials, is replaced.
	ctx = metadata.NewOutgoingContext(ctx, metadata.New(trace))
	if !strings.HasSuffix(method, "/Open") {
		return invoke(ctx, method, request, response, conn, options...)
	}
	var trailer metadata.MD
	err := invoke(ctx, method, request, response, conn, append(options, grpc.Trailer(&trailer))...)
	if names := trailer.Get(paramKey); err != nil && len(names) > 0 {
		return &transports.ParamError{Name: Text(names[0]), Err: errors.New(Text(status.Convert(err).Message()))}
	}
	return err
}

// aroundAnswer is the plugin's side of [aroundCall].
func aroundAnswer(ctx context.Context, request any, _ *grpc.UnaryServerInfo, answer grpc.UnaryHandler) (any, error) {
	trace := propagation.MapCarrier{}
	for _, key := range (propagation.TraceContext{}).Fields() {
		trace[key] = strings.Join(metadata.ValueFromIncomingContext(ctx, key), ",")
	}
	response, err := answer(propagation.TraceContext{}.Extract(ctx, trace), request)
	if wrong, ok := errors.AsType[*transports.ParamError](err); ok && wrong.Err != nil {
		_ = grpc.SetTrailer(ctx, metadata.Pairs(paramKey, Text(wrong.Name))) // it fails only if the host has gone
		return nil, status.Error(codes.InvalidArgument, Text(wrong.Err.Error()))
	}
	return response, err
}
