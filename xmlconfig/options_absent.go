package xmlconfig

import (
	"math"
	"strings"
)

// The options here belong to features that Gyre lacks. They are declared so that
// files that use them are read, shown and answered with a reason.

const noSharedMemory = "there is no shared-memory transport, so data goes by UDP"

func partitioningOptions() []option {
	const (
		ignored = "Partitioning/IgnoredPartitions/IgnoredPartition"
		network = "Partitioning/NetworkPartitions/NetworkPartition"
		mapping = "Partitioning/PartitionMappings/PartitionMapping"
	)
	return []option{
		{path: "Partitioning", help: "Which topics go to which addresses, or stay local.",
			verdict: refused("Gyre has no network partitions, so data would go where this means to keep it from")},
		{path: ignored, list: true, help: "Topics that stay within the process."},
		{path: ignored + "[@DCPSPartitionTopic]", required: true, help: "A pattern of partition.topic.", value: anyText()},
		{path: network, list: true, help: "A named set of addresses."},
		{path: network + "[@Name]", required: true, help: "The name that mappings use.", value: anyText()},
		{path: network + "[@Address]", required: true, help: "The addresses, separated by commas.", value: anyText()},
		{path: network + "[@Interface]", help: "Interfaces whose addresses belong to the set.", value: anyText()},
		{path: mapping, list: true, help: "Sends topics to a network partition."},
		{path: mapping + "[@DCPSPartitionTopic]", required: true, help: "A pattern of partition.topic.", value: anyText()},
		{path: mapping + "[@NetworkPartition]", required: true, help: "The name of the network partition.", value: anyText()},
	}
}

func alwaysSecret(*builder, string) bool { return true }

func securityOptions() []option {
	options := []option{
		{path: "Security", list: true, help: "DDS Security.",
			verdict: refused("Gyre does not implement DDS Security, and will not run unprotected instead")},
		{path: "DDSSecurity", movedTo: "Security"},
		{path: "Security/Authentication/IdentityCertificate", required: true, help: "The participant's certificate.", value: anyText()},
		{path: "Security/Authentication/IdentityCA", required: true, help: "The authority that signs identities.", value: anyText()},
		{path: "Security/Authentication/PrivateKey", required: true, help: "The participant's private key.", value: anyText(),
			secret: func(_ *builder, uri string) bool { return !strings.HasPrefix(uri, "file:") }},
		{path: "Security/Authentication/Password", help: "The password of the private key.", value: anyText(), secret: alwaysSecret},
		{path: "Security/Authentication/CRL", help: "The list of revoked certificates.", value: anyText()},
		{path: "Security/Authentication/TrustedCADirectory", help: "A directory of further trusted authorities.", value: anyText()},
		{path: "Security/Authentication/IncludeOptionalFields", def: "false", help: "Whether handshakes carry their optional fields.", value: boolean()},
		{path: "Security/AccessControl/PermissionsCA", help: "The authority that signs governance and permissions.", value: anyText()},
		{path: "Security/AccessControl/Governance", help: "The signed document that says what is protected.", value: anyText()},
		{path: "Security/AccessControl/Permissions", help: "The signed document that says what the participant may do.", value: anyText()},
	}
	for _, plugin := range []struct{ group, library, function string }{
		{"Authentication", "auth", "authentication"},
		{"AccessControl", "ac", "access_control"},
		{"Cryptographic", "crypto", "crypto"},
	} {
		library := "Security/" + plugin.group + "/Library"
		options = append(options,
			option{path: library + "[@path]", def: "dds_security_" + plugin.library, help: "The shared library of Cyclone's plug-in.", value: anyText()},
			option{path: library + "[@initFunction]", def: "init_" + plugin.function, help: "The function that starts the plug-in.", value: anyText()},
			option{path: library + "[@finalizeFunction]", def: "finalize_" + plugin.function, help: "The function that stops the plug-in.", value: anyText()})
	}
	return options
}

func otherTransportOptions() []option {
	const noTCP = "Gyre has no TCP transport"
	return []option{
		{path: "SharedMemory", help: "Transfer through iceoryx, in Cyclone 0.10.", verdict: unsupported(noSharedMemory)},
		{path: "SharedMemory/Enable", def: "false", help: "Whether shared memory is used.", value: boolean()},
		{path: "SharedMemory/Locator", help: "What identifies this host to other users of shared memory.", value: anyText()},
		{path: "SharedMemory/Prefix", def: "DDS_CYCLONE", help: "The name of the iceoryx service.", value: anyText()},
		{path: "SharedMemory/LogLevel", def: "info", help: "How much iceoryx logs.", value: oneOf("off", "fatal", "error", "warn", "info", "debug", "verbose")},

		{path: "TCP", help: "RTPS over TCP.", verdict: unsupported(noTCP)},
		{path: "TCP/Enable", def: "default", help: "The old way to choose TCP.", value: boolean().or("default"), verdict: refused(noTCP, "false")},
		{path: "TCP/Port", def: "-1", help: "The port to listen on: 0 for any, -1 for none.", value: integer(-1, math.MaxUint16)},
		{path: "TCP/NoDelay", def: "true", help: "Whether Nagle's algorithm is off.", value: boolean()},
		{path: "TCP/ReadTimeout", def: "2 s", help: "How long a read may block.", value: duration()},
		{path: "TCP/WriteTimeout", def: "2 s", help: "How long a write may block.", value: duration()},
		{path: "TCP/AlwaysUsePeeraddrForUnicast", def: "false", help: "Whether to answer at a connection's address instead of the announced one.", value: boolean()},

		{path: "SSL", help: "TLS for the TCP transport.", verdict: unsupported(noTCP)},
		{path: "SSL/Enable", def: "false", help: "Whether TCP connections use TLS.", value: boolean(), verdict: refused("Gyre has no TLS transport, and will not run unprotected instead")},
		{path: "SSL/CertificateVerification", def: "true", help: "Whether certificates are verified.", value: boolean()},
		{path: "SSL/VerifyClient", def: "true", help: "Whether clients need a certificate.", value: boolean()},
		{path: "SSL/SelfSignedCertificates", def: "false", help: "Whether self-signed certificates are accepted.", value: boolean()},
		{path: "SSL/KeystoreFile", def: "keystore", help: "The file of keys and certificates.", value: anyText()},
		{path: "SSL/KeyPassphrase", help: "The passphrase of the keys.", value: anyText(), secret: alwaysSecret},
		{path: "SSL/Ciphers", def: "ALL:!ADH:!LOW:!EXP:!MD5:@STRENGTH", help: "The ciphers allowed, in OpenSSL's notation.", value: anyText()},
		{path: "SSL/EntropyFile", help: "A file that seeds the random number generator.", value: anyText()},
		{path: "SSL/MinimumTLSVersion", def: "1.3", help: "The oldest version of TLS allowed.", value: oneOf("1.2", "1.3")},
	}
}
