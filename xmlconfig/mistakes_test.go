package xmlconfig

import "testing"

func TestProbableMistakes(t *testing.T) {
	const (
		noMulticast = "<Gen><AllowMulticast>false</></>"
		loopback    = "<Gen><Interfaces><Net name='lo'/></></>"
		peer        = "<Disc><Peers><Peer a='192.0.2.1'/></></>"
		listener    = "<TCP><Enable>true</><Port>7000</></>"
	)
	for list, want := range map[string]string{
		"": "", noMulticast + peer: "", noMulticast + loopback: "", listener + peer: "",
		noMulticast + "<Gen><Interfaces><Net name='eth0' allow='spdp'/>": "",
		"<Disc><MaxAuto>119": "",

		noMulticast: "inline-1:1:6: General/AllowMulticast rules out discovery by multicast and no Peer is listed",
		noMulticast + peer + "<Disc><ParticipantIndex>none": "no peer can find this process first",
		"<Gen><EnableMulticastLoopback>false":               "processes on this host do not find each other",
		"<Gen><MulticastTimeToLive>0":                       "does not leave this host",
		loopback + peer:                                     "only loopback is selected",
		peer + peer:                                         "is listed twice, first at inline-1:1:20",
		"<Disc><Peers><Peer a='${ROBOT}'/>":                 "is a variable unset?",
		"<Domain Id='102'/>":                                "inline-1:1:9: domain 102 has port 32900",
		"<Disc><MaxAuto>120":                                "reaches into the ports of the next domain",
		"<Disc><ParticipantIndex>100":                       "is above MaxAutoParticipantIndex, 99",
		"<Disc><Lease>5ms":                                  "any pause of this process ends its matches",
		"<Disc><SPDPInterval>30s":                           "is not shorter than the lease of 10s",
		"<Disc><SPDPInterval>1ms":                           "at most every 10ms",
		"<Gen><MaxMessageSize>64kB":                         "more than the 65507 bytes of a UDP datagram",
		"<Gen><MaxMessageSize>1kB</><FragmentSize>2kB":      "is more than MaxMessageSize",
		"<Internal><SocketSend min='2MB' max='1MB'/>":       "is less than min",
		"<Internal><Test><Xmit>20":                          "drops 20 of 1000 datagrams",
		"<TCP><Enable>true":                                 "no connection is ever made",
		"<TCP><Enable>true</></>" + peer:                    "peer 192.0.2.1 has no port",
		"<TCP><Port>7000":                                   "has no effect unless General/Transport is tcp",
		listener + "<SSL><Keystore>me.pem":                  "connections are in plain text",
		listener + "<SSL><Enable>true</><Cert>false":        "anyone can pose as a peer",
		listener + "<SSL><Enable>true</><Self>true":         "anyone who makes a certificate",
		"<Gen><ExternalNetworkMask>255.0.0.0":               "without ExternalNetworkAddress",
		"<Gen><Redundant>true":                              "unless several interfaces are selected",
		"<Internal><Rediscovery>1s":                         `without enforce="true"`,
		"<Telemetry><SampleRatio>1":                         "without a Telemetry/Endpoint or File",
		"<Part><Ign><Ign DCPS='rt/scan'/>":                  `did you mean "*.rt/scan"?`,
		"<Part><Net><Net Name='a' A='239.1.1.1'/>":          "so it has no effect",
	} {
		t.Run(list, func(t *testing.T) { wantProblems(t, Problems(mustLoadInline(t, list).Doubts).Error(), lines(want)...) })
	}
}
