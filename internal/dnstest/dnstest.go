// Package dnstest is a name server for tests.
package dnstest

import (
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/dns/dnsmessage"
)

// maxUDP is what Go's resolver takes. A longer answer needs TCP.
const maxUDP = 1232

// An Entry is what the server knows of a name.
type Entry struct {
	Addresses []netip.Addr
	Services  []Service
	// Code, unless it is 0, is the answer to every question.
	Code dnsmessage.RCode
	// Silent leaves every question unanswered.
	Silent bool
}

// A Service is an SRV record. Its target ends in a dot.
type Service struct {
	Target string
	Port   uint16
}

// A Server answers on UDP and TCP. It forwards nothing.
type Server struct {
	udp     *net.UDPConn
	tcp     *net.TCPListener
	running sync.WaitGroup

	mu      sync.Mutex
	entries map[string]Entry
	asked   map[string]int
}

// Start starts a server on a free port of the address.
func Start(at netip.Addr) (s *Server, err error) {
	s = &Server{entries: make(map[string]Entry), asked: make(map[string]int)}
	for range 10 { // a port may be free for only one protocol
		if s.udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: at.AsSlice()}); err != nil {
			break
		}
		if s.tcp, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(s.Address())); err == nil {
			s.running.Go(s.serveUDP)
			s.running.Go(s.serveTCP)
			return s, nil
		}
		s.udp.Close()
	}
	return nil, err
}

// Address returns where the server answers.
func (s *Server) Address() netip.AddrPort { return s.udp.LocalAddr().(*net.UDPAddr).AddrPort() }

// Close stops the server.
func (s *Server) Close() {
	s.udp.Close()
	s.tcp.Close()
	s.running.Wait()
}

// Set replaces the entry of a name, which ends in a dot. Other names do not exist.
func (s *Server) Set(name string, entry Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.entries[name] = entry
}

// Asked returns how many questions there have been about a name.
func (s *Server) Asked(name string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.asked[name]
}

func (s *Server) serveUDP() {
	query := make([]byte, maxUDP)
	for {
		n, from, err := s.udp.ReadFrom(query)
		if err != nil {
			return
		}
		if answer := s.answer(query[:n], maxUDP); answer != nil {
			_, _ = s.udp.WriteTo(answer, from) // the client asks again
		}
	}
}

func (s *Server) serveTCP() {
	for {
		conn, err := s.tcp.Accept()
		if err != nil {
			return
		}
		var length uint16
		if binary.Read(conn, binary.BigEndian, &length) == nil {
			query, _ := io.ReadAll(io.LimitReader(conn, int64(length))) // a part of one gets no answer
			answer := s.answer(query, 1<<16-1)
			_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(answer))), answer...))
		}
		conn.Close()
	}
}

func (s *Server) answer(query []byte, limit int) []byte {
	var m dnsmessage.Message
	if m.Unpack(query) != nil || len(m.Questions) != 1 {
		return nil
	}
	question := m.Questions[0]
	s.mu.Lock()
	entry, exists := s.entries[question.Name.String()]
	s.asked[question.Name.String()]++
	s.mu.Unlock()
	if entry.Silent {
		return nil
	}
	if !exists {
		entry.Code = dnsmessage.RCodeNameError
	}
	m.Response, m.Authoritative, m.RCode, m.Additionals = true, true, entry.Code, nil
	for _, body := range entry.records(question.Type) {
		m.Answers = append(m.Answers, dnsmessage.Resource{Header: dnsmessage.ResourceHeader{Name: question.Name, Class: question.Class}, Body: body})
	}
	packed, _ := m.Pack() // nil on an error
	if len(packed) > limit {
		m.Truncated, m.Answers = true, nil
		packed, _ = m.Pack()
	}
	return packed
}

func (e Entry) records(kind dnsmessage.Type) (bodies []dnsmessage.ResourceBody) {
	for _, address := range e.Addresses {
		if kind == dnsmessage.TypeA && address.Is4() {
			bodies = append(bodies, &dnsmessage.AResource{A: address.As4()})
		} else if kind == dnsmessage.TypeAAAA && address.Is6() {
			bodies = append(bodies, &dnsmessage.AAAAResource{AAAA: address.As16()})
		}
	}
	for _, service := range e.Services {
		if kind == dnsmessage.TypeSRV {
			bodies = append(bodies, &dnsmessage.SRVResource{Target: dnsmessage.MustNewName(service.Target), Port: service.Port})
		}
	}
	return bodies
}
