package rules

import (
	"encoding/binary"
	"math"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// headerSize is that of the encapsulation header, from whose end offsets count.
const headerSize = 4

// payloadFunctions read fields of CDR, since CEL cannot look into bytes.
func payloadFunctions() []cel.EnvOption {
	type order = binary.ByteOrder
	return []cel.EnvOption{
		fieldReader("uint8At", cel.IntType, 1, func(_ order, b []byte) ref.Val { return types.Int(b[0]) }),
		fieldReader("int8At", cel.IntType, 1, func(_ order, b []byte) ref.Val { return types.Int(int8(b[0])) }),
		fieldReader("uint16At", cel.IntType, 2, func(o order, b []byte) ref.Val { return types.Int(o.Uint16(b)) }),
		fieldReader("int16At", cel.IntType, 2, func(o order, b []byte) ref.Val { return types.Int(int16(o.Uint16(b))) }),
		fieldReader("uint32At", cel.IntType, 4, func(o order, b []byte) ref.Val { return types.Int(o.Uint32(b)) }),
		fieldReader("int32At", cel.IntType, 4, func(o order, b []byte) ref.Val { return types.Int(int32(o.Uint32(b))) }),
		fieldReader("uint64At", cel.UintType, 8, func(o order, b []byte) ref.Val { return types.Uint(o.Uint64(b)) }),
		fieldReader("int64At", cel.IntType, 8, func(o order, b []byte) ref.Val { return types.Int(o.Uint64(b)) }),
		fieldReader("float32At", cel.DoubleType, 4, func(o order, b []byte) ref.Val { return types.Double(math.Float32frombits(o.Uint32(b))) }),
		fieldReader("float64At", cel.DoubleType, 8, func(o order, b []byte) ref.Val { return types.Double(math.Float64frombits(o.Uint64(b))) }),
		fieldReader("stringAt", cel.StringType, 4, readString),
	}
}

// fieldReader declares a method of bytes. Read gets at least size bytes.
func fieldReader(name string, result *cel.Type, size int, read func(binary.ByteOrder, []byte) ref.Val) cel.EnvOption {
	return cel.Function(name, cel.MemberOverload("bytes_"+name, []*cel.Type{cel.BytesType, cel.IntType}, result,
		cel.BinaryBinding(func(receiver, argument ref.Val) ref.Val {
			// CEL has checked both types.
			payload, _ := receiver.(types.Bytes)
			offset, _ := argument.(types.Int)
			if offset < 0 || offset > types.Int(len(payload)-headerSize-size) {
				return types.NewErr("%s(%d) is outside the %d bytes that are shown; see PayloadBytes", name, offset, len(payload))
			}
			// Every little-endian encapsulation has an odd identifier.
			var order binary.ByteOrder = binary.BigEndian
			if payload[1]&1 != 0 {
				order = binary.LittleEndian
			}
			return read(order, payload[headerSize+offset:])
		})))
}

func readString(order binary.ByteOrder, b []byte) ref.Val {
	length, text := order.Uint32(b), b[4:]
	if int64(length) > int64(len(text)) {
		return types.NewErr("a string of %d bytes ends after those that are shown; see PayloadBytes", length)
	}
	return types.String(strings.TrimSuffix(string(text[:length]), "\x00"))
}
