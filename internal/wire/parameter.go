package wire

import (
	"errors"
	"fmt"
)

// parameterID names a parameter in a list (9.6.3.2).
type parameterID uint16

const (
	pidSentinel          parameterID = 0x0001
	pidLeaseDuration     parameterID = 0x0002
	pidTimeBasedFilter   parameterID = 0x0004
	pidTopicName         parameterID = 0x0005
	pidOwnershipStrength parameterID = 0x0006
	pidTypeName          parameterID = 0x0007
	pidDomainID          parameterID = 0x000f
	pidProtocolVersion   parameterID = 0x0015
	pidVendorID          parameterID = 0x0016
	pidReliability       parameterID = 0x001a
	pidLiveliness        parameterID = 0x001b
	pidDurability        parameterID = 0x001d
	pidDurabilityService parameterID = 0x001e
	pidOwnership         parameterID = 0x001f
	pidPresentation      parameterID = 0x0021
	pidDeadline          parameterID = 0x0023
	pidDestinationOrder  parameterID = 0x0025
	pidLatencyBudget     parameterID = 0x0027
	pidPartition         parameterID = 0x0029
	pidLifespan          parameterID = 0x002b
	pidUserData          parameterID = 0x002c
	pidGroupData         parameterID = 0x002d
	pidTopicData         parameterID = 0x002e
	pidUnicastLocator    parameterID = 0x002f
	pidMulticastLocator  parameterID = 0x0030
	pidDataUnicast       parameterID = 0x0031
	pidMetaUnicast       parameterID = 0x0032
	pidMetaMulticast     parameterID = 0x0033
	pidContentFilter     parameterID = 0x0035
	pidHistory           parameterID = 0x0040
	pidResourceLimits    parameterID = 0x0041
	pidDataMulticast     parameterID = 0x0048
	pidTransportPriority parameterID = 0x0049
	pidParticipantGUID   parameterID = 0x0050
	pidGroupGUID         parameterID = 0x0052
	pidGroupEntity       parameterID = 0x0053
	pidCoherentSet       parameterID = 0x0056
	pidBuiltinEndpoints  parameterID = 0x0058
	pidEndpointGUID      parameterID = 0x005a
	pidEntityName        parameterID = 0x0062
	pidGroupCoherentSet  parameterID = 0x0063
	pidGroupSeq          parameterID = 0x0064
	pidWriterGroupInfo   parameterID = 0x0065
	pidKeyHash           parameterID = 0x0070
	pidStatusInfo        parameterID = 0x0071
	pidFavoursSSM        parameterID = 0x0072
	pidRepresentation    parameterID = 0x0073
	pidDomainTag         parameterID = 0x4014

	pidCycloneReceiveBuffer parameterID = 0x8019
	pidCycloneTopicGUID     parameterID = 0x801b
	// Gyre's ids stay clear of 0x8000 to 0x80ff, some of which Fast DDS reads
	// from any vendor.
	pidGyreTrace       parameterID = 0x8f00
	pidGyreParticipant parameterID = 0x8f01
	pidGyreLabels      parameterID = 0x8f02
)

// mustUnderstand reports whether a reader that does not know the parameter must
// give up its list. Other vendors' parameters are skipped regardless (9.6.3.2.1).
func (id parameterID) mustUnderstand() bool { return id&0xc000 == 0x4000 }

const parameterHeaderSize = 4

var errNoSentinel = errors.New("parameter list has no sentinel")

func appendParameterHeader(b []byte, o Order, id parameterID, length int) []byte {
	return o.append16(o.append16(b, uint16(id)), uint16(length))
}

// eachParameter visits the parameters of a list, and returns what follows its
// sentinel (9.4.2.11).
func eachParameter(b []byte, o Order, visit func(parameterID, []byte) error) ([]byte, error) {
	for len(b) >= parameterHeaderSize {
		id, length := parameterID(o.u16(b)), int(o.u16(b[2:]))
		b = b[parameterHeaderSize:]
		if id == pidSentinel {
			return b, nil
		}
		err := errTruncated
		if length <= len(b) {
			err = visit(id, b[:length])
		}
		if err != nil {
			return nil, fmt.Errorf("parameter %#04x: %w", uint16(id), err)
		}
		b = b[length:]
	}
	return nil, errNoSentinel
}
