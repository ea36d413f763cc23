package testbed

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A TOSListener is a loopback socket that sees the TOS byte of what it receives.
type TOSListener struct {
	t    testing.TB
	conn *net.UDPConn
}

// ListenForTOS opens a listener for the length of a test.
func ListenForTOS(t testing.TB) *TOSListener {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	raw, err := conn.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	var optionErr error
	err = raw.Control(func(fd uintptr) { optionErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1) })
	if err != nil || optionErr != nil {
		t.Fatal(err, optionErr)
	}
	return &TOSListener{t: t, conn: conn}
}

// Address returns where the listener receives.
func (l *TOSListener) Address() netip.AddrPort { return l.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Next waits for a datagram.
func (l *TOSListener) Next() (data []byte, tos uint8) {
	l.t.Helper()
	data, control := make([]byte, 1<<16), make([]byte, unix.CmsgSpace(1))
	if err := l.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		l.t.Fatal(err)
	}
	n, controlBytes, _, _, err := l.conn.ReadMsgUDPAddrPort(data, control)
	if err != nil {
		l.t.Fatal(err)
	}
	messages, err := unix.ParseSocketControlMessage(control[:controlBytes])
	if err != nil || len(messages) != 1 {
		l.t.Fatalf("got the control messages %v, %v", messages, err)
	}
	return data[:n], messages[0].Data[0]
}
