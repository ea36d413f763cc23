package wire

import "github.com/gyredds/gyre/rtps"

const replyFlag = 0x02

// An Echo is Gyre's own submessage, sent only to Gyre. It asks a peer to answer
// by the transport that it came by, which shows that this works both ways.
type Echo struct {
	Endpoints // unused
	Kind      rtps.LocatorKind
	Reply     bool
}

// Size implements [Submessage].
func (Echo) Size() int { return subheaderSize + 4 }

// Append implements [Submessage].
func (m Echo) Append(b []byte, o Order) []byte {
	return o.append32(appendSubheader(b, o, idEcho, flagIf(m.Reply, replyFlag), m.Size()), uint32(m.Kind))
}

func (m *Echo) parse(b []byte, flags byte, o Order) error {
	if len(b) < 4 {
		return errTruncated
	}
	*m = Echo{Kind: rtps.LocatorKind(o.u32(b)), Reply: flags&replyFlag != 0}
	return nil
}
