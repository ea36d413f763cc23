package xmlconfig

import "strings"

// The options here belong to features that Gyre lacks. They are declared so that
// files that use them are read, shown and answered with a reason.

func noSharedMemory() verdict {
	return verdict{isFallback, "Gyre has no shared-memory transport, so the same data goes over the network transport, UDP by default"}
}

func alwaysSecret(*builder, string) bool { return true }

func securityOptions() []option {
	options := []option{
		{path: "Security", list: true, help: "DDS Security.",
			verdict: verdict{isRefused, "Gyre does not implement DDS Security, and will not run unprotected instead"}},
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

func sharedMemoryOptions() []option {
	return []option{
		{path: "SharedMemory", help: "Transfer through iceoryx, in Cyclone 0.10.", verdict: noSharedMemory()},
		{path: "SharedMemory/Enable", def: "false", help: "Whether shared memory is used.", value: boolean()},
		{path: "SharedMemory/Locator", help: "What identifies this host to other users of shared memory.", value: anyText()},
		{path: "SharedMemory/Prefix", def: "DDS_CYCLONE", help: "The name of the iceoryx service.", value: anyText()},
		{path: "SharedMemory/LogLevel", def: "info", help: "How much iceoryx logs.", value: oneOf("off", "fatal", "error", "warn", "info", "debug", "verbose")},
	}
}
