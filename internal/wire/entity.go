package wire

import "github.com/gyredds/gyre/rtps"

// The entities that every participant may have (9.3.1.3).
const (
	AnyEntity           rtps.EntityID = 0
	ParticipantEntity   rtps.EntityID = 0x000001c1
	AnnouncementWriter  rtps.EntityID = 0x000100c2
	AnnouncementReader  rtps.EntityID = 0x000100c7
	PublicationsWriter  rtps.EntityID = 0x000003c2
	PublicationsReader  rtps.EntityID = 0x000003c7
	SubscriptionsWriter rtps.EntityID = 0x000004c2
	SubscriptionsReader rtps.EntityID = 0x000004c7
)

// The kinds of entity that applications create (9.3.1.2).
const (
	keyedWriter   = 0x02
	unkeyedWriter = 0x03
	unkeyedReader = 0x04
	keyedReader   = 0x07
)

// MaxEntityKey is the largest key that an entity id has room for.
const MaxEntityKey = 1<<24 - 1

// WriterID returns the id of an application's writer.
func WriterID(key uint32, keyed bool) rtps.EntityID {
	if keyed {
		return rtps.EntityID(key<<8 | keyedWriter)
	}
	return rtps.EntityID(key<<8 | unkeyedWriter)
}

// ReaderID returns the id of an application's reader.
func ReaderID(key uint32, keyed bool) rtps.EntityID {
	if keyed {
		return rtps.EntityID(key<<8 | keyedReader)
	}
	return rtps.EntityID(key<<8 | unkeyedReader)
}

// IsWriter reports whether id is that of an application's writer.
func IsWriter(id rtps.EntityID) bool { return byte(id) == keyedWriter || byte(id) == unkeyedWriter }

// IsReader reports whether id is that of an application's reader.
func IsReader(id rtps.EntityID) bool { return byte(id) == keyedReader || byte(id) == unkeyedReader }

// IsKeyed reports whether id is that of a writer or reader whose type has a key.
func IsKeyed(id rtps.EntityID) bool { return byte(id) == keyedWriter || byte(id) == keyedReader }

// Builtins is the set of built-in endpoints that a participant has (9.3.2.12).
type Builtins uint32

// The built-in endpoints of discovery.
const (
	HasAnnouncementWriter Builtins = 1 << iota
	HasAnnouncementReader
	HasPublicationsWriter
	HasPublicationsReader
	HasSubscriptionsWriter
	HasSubscriptionsReader
)
