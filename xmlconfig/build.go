package xmlconfig

import (
	"crypto/sha256"
	"time"

	"github.com/gyredds/gyre/rtps/network"
)

const mask = "********"

// A builder fills in a Config. The table's store functions receive it.
type builder struct {
	*Config
	*report
	at      Origin            // of the value being stored
	origins map[string]Origin // of the last assignment to each path
	judged  map[*option]bool  // verdicts already reported

	// What the finishing steps need, and Config does not keep.
	interfaceOrigins []Origin
	interfaceCosts   [][]func(*AddressCosts) // what each changes in the general ones
	legacyInterfaces []string
	protocol         Setting[network.Protocol]
	useIPv6, useTCP  Setting[bool]
	peers            []writtenPeer
	pruneDelay       Setting[time.Duration]
	mappings         []writtenMapping
	verbosity        Setting[verbosity]
	categories       []string
	plugin           *Plugin // whose element is being stored
	paramName        string
	headerName       string
}

func build(rep *report, t *table, domain chosenDomain, assignments []assignment) *Config {
	b := &builder{Config: &Config{Domain: domain.id}, report: rep, origins: map[string]Origin{}, judged: map[*option]bool{}}
	b.Transport.Domain, b.General.AddressCosts = domain.id, usualCosts()
	for _, opt := range t.all {
		if opt.tuned || opt.inList() || opt.judge().verdict.kind != isHonoured {
			continue
		}
		if v, ok := opt.defaultValue(); ok && v.store != nil {
			v.store(b)
		}
	}
	for _, a := range assignments {
		b.assign(t.byPath[a.Path], a)
	}
	b.finishPlugins()
	b.finishProtocol()
	b.finishInterfaces()
	b.checkExternalAddress()
	b.finishGroups()
	b.finishPeers()
	b.finishPorts(domain.origin)
	b.finishPartitions()
	b.finishTracing()
	b.finishTelemetry()
	b.checkWatermarks()
	b.findMistakes(domain.origin)
	return b.Config
}

func (b *builder) assign(opt *option, a assignment) {
	b.at, b.origins[a.Path] = a.Origin, a.Origin
	if a.Store != nil {
		a.Store(b)
	}
	b.reportVerdict(opt, a)
	if opt.secret != nil && a.Normal != "" && opt.secret(b, a.Normal) {
		a.Digest = sha256.Sum256([]byte(a.Normal))
		a.Normal, a.Display = mask, mask
	}
	a.Store = nil // it holds the value unmasked
	b.assignments = append(b.assignments, a)
}

// reportVerdict tells the user, once for an option or group, that Gyre does not
// act on what they set.
func (b *builder) reportVerdict(opt *option, a assignment) {
	judge := opt.judge()
	v := judge.verdict
	if v.kind == isHonoured || b.judged[judge] {
		return
	}
	switch def, hasDefault := opt.defaultValue(); {
	case v.kind == isNotNeeded:
		b.warnf(a.Origin, "%s is not needed: %s", judge.path, v.reason)
	case hasDefault && a.Normal == def.normal:
		return
	case v.kind == isFallback:
		b.warnf(a.Origin, "%s: %s", judge.path, v.reason)
	default:
		b.refusef(a.Origin, "%s is refused: %s", judge.path, v.reason)
	}
	b.judged[judge] = true
}

// written reports whether a source sets the option at path.
func (b *builder) written(path string) bool {
	_, ok := b.origins[path]
	return ok
}

// last returns the list item being filled in. There is one, because an item's
// start is assigned before its values.
func last[T any](items []T) *T { return &items[len(items)-1] }
