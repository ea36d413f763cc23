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
	TopicsWriter        rtps.EntityID = 0x000002c2
	TopicsReader        rtps.EntityID = 0x000002c7
	LivelinessWriter    rtps.EntityID = 0x000200c2
	LivelinessReader    rtps.EntityID = 0x000200c7
)

// The kinds of entity that applications create (9.3.1.2).
const (
	keyedWriter   = 0x02
	unkeyedWriter = 0x03
	unkeyedReader = 0x04
	keyedReader   = 0x07
	writerGroup   = 0x08
	readerGroup   = 0x09
	// The standard has no kind for topics, so this one is in the vendors' range.
	topicKind = 0x4a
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

// PublisherID returns the id of a group of writers.
func PublisherID(key uint32) rtps.EntityID { return rtps.EntityID(key<<8 | writerGroup) }

// SubscriberID returns the id of a group of readers.
func SubscriberID(key uint32) rtps.EntityID { return rtps.EntityID(key<<8 | readerGroup) }

// TopicID returns the id under which a topic is announced.
func TopicID(key uint32) rtps.EntityID { return rtps.EntityID(key<<8 | topicKind) }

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

	HasLivelinessWriter Builtins = 1 << 10
	HasLivelinessReader Builtins = 1 << 11
	HasTopicsWriter     Builtins = 1 << 28
	HasTopicsReader     Builtins = 1 << 29
)

// A BuiltinTopic is a reliable topic of the protocol itself.
type BuiltinTopic struct {
	Name                 string
	Writer, Reader       rtps.EntityID
	HasWriter, HasReader Builtins
}

// BuiltinTopics lists those of SEDP (8.5.4), and that of liveliness (8.4.13).
func BuiltinTopics() [4]BuiltinTopic {
	return [...]BuiltinTopic{
		{"DCPSPublication", PublicationsWriter, PublicationsReader, HasPublicationsWriter, HasPublicationsReader},
		{"DCPSSubscription", SubscriptionsWriter, SubscriptionsReader, HasSubscriptionsWriter, HasSubscriptionsReader},
		{"DCPSTopic", TopicsWriter, TopicsReader, HasTopicsWriter, HasTopicsReader},
		{"DCPSParticipantMessage", LivelinessWriter, LivelinessReader, HasLivelinessWriter, HasLivelinessReader},
	}
}
