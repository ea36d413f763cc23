package capture_test

import (
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/capture"
)

func TestWiresharkReadsACapture(t *testing.T) {
	tshark, name := testbed.Tool(t, "tshark", "tshark"), filepath.Join(t.TempDir(), "traffic.pcap")
	file, err := capture.Create(name, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	at, udp := time.Unix(1700000000, 5), func(s string) rtps.Locator { return rtps.UDPLocator(netip.MustParseAddrPort(s)) }
	message := wire.Heartbeat{First: 1, Count: 1}.Append(wire.AppendHeader(nil, wire.Version25, rtps.Prefix{1}), wire.LittleEndian)
	file.Write(at, true, udp("192.0.2.1:7411"), udp("239.255.0.1:7400"), message)
	file.Write(at, false, udp("[2001:db8::2]:7413"), udp("[2001:db8::1]:7411"), append(message, 1))
	file.Write(at, true, rtps.Locator{}, rtps.TCPLocator(netip.MustParseAddrPort("192.0.2.2:7400")), append(message, make([]byte, 1<<17)...))
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	file.Write(at, true, rtps.Locator{}, rtps.Locator{}, message)

	args := []string{"-n", "-r", name, "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-T", "fields", "-E", "separator=,", "-E", "occurrence=f"}
	for field := range strings.FieldsSeq("frame.time_epoch _ws.col.Source _ws.col.Destination udp.dstport ip.ttl ipv6.hlim ip.checksum.status udp.checksum.status rtps.sm.id") {
		args = append(args, "-e", field)
	}
	got, err := exec.CommandContext(t.Context(), tshark, args...).Output()
	const want = `1700000000.000000005,192.0.2.1,239.255.0.1,7400,255,,1,1,0x07
1700000000.000000005,2001:db8::2,2001:db8::1,7411,,128,,1,0x07
1700000000.000000005,0.0.0.0,192.0.2.2,7400,255,,1,1,0x07
`
	if err != nil || string(got) != want {
		t.Errorf("got %v and\n%swant\n%s", err, got, want)
	}
}

func TestAFileThatCannotBeWrittenNamesTheOption(t *testing.T) {
	_, err := capture.Create(filepath.Join(t.TempDir(), "absent", "traffic.pcap"), slog.Default())
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "Tracing/PacketCaptureFile") {
		t.Errorf("got %v", err)
	}
}

func TestAnOldFileBecomesPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	name := filepath.Join(t.TempDir(), "traffic.pcap")
	if err := os.WriteFile(name, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	file, err := capture.Create(name, slog.Default())
	if err := errors.Join(err, file.Close()); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(name); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v and %v", info, err)
	}
}
