package rtps_test

import (
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestAGUIDIsItsPrefixThenItsEntityInNetworkOrder(t *testing.T) {
	guid := rtps.GUID{Prefix: rtps.Prefix{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, Entity: 0x000100c2}
	bytes := [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 0x00, 0x01, 0x00, 0xc2}
	if got := guid.Bytes(); got != bytes {
		t.Errorf("Bytes() = %x, want %x", got, bytes)
	}
	if got := rtps.GUIDFromBytes(bytes); got != guid {
		t.Errorf("GUIDFromBytes() = %v, want %v", got, guid)
	}
	if got, want := guid.String(), "00010203:04050607:08090a0b:000100c2"; got != want {
		t.Errorf("String() = %q, want %q", got, want)
	}
}

func TestVendorNames(t *testing.T) {
	for vendor, want := range map[rtps.VendorID]string{0x0110: "Cyclone DDS", 0x010f: "Fast DDS", 0x0103: "vendor 01.03"} {
		if got := vendor.String(); got != want {
			t.Errorf("vendor %#04x is %q, want %q", uint16(vendor), got, want)
		}
	}
}
