// Package xmlconfig reads Cyclone DDS configuration XML, with Gyre's additions.
//
// One table (options_*.go) declares every option. [Load] splits the sources
// (source.go), decodes them (decode.go), mends what only Cyclone tolerates
// (mend.go), parses them (document.go), picks the domain (domain.go), checks
// elements against the table (check.go), layers their values (layer.go) and
// stores those in a [Config] (build.go).
package xmlconfig

import (
	"os"

	"github.com/gyredds/gyre/rtps"
)

// Limits on what one Load accepts, far above what real configurations need.
const (
	maxSources        = 64
	maxSourceBytes    = 1 << 20
	maxDepth          = 32 // of elements
	maxLayers         = 256
	maxValues         = 10_000
	maxVariableDepth  = 20
	maxVariableBytes  = 1 << 20 // substituted in all values together
	maxProblemsListed = 100
)

// A Request says what to load. The zero value follows the environment.
type Request struct {
	// Sources replaces CYCLONEDDS_URI and GYRE_URI. Each has their syntax: file
	// names and inline XML, separated by commas. Later values override earlier ones.
	Sources []string
	// Domain is the domain wanted. If it is nil, the first numeric Domain Id in
	// the sources decides, else ROS_DOMAIN_ID, else it is 0.
	Domain *rtps.DomainID
	// Getenv reads the environment. If it is nil, os.Getenv does.
	Getenv func(name string) string
}

// Load reads the configuration of one domain. Its error is a [Problems] that
// lists every fault found. Before acting on the result, call [Config.Refused].
func Load(req Request) (*Config, error) {
	return load(req, readFile)
}

func load(req Request, readFile func(name string) ([]byte, error)) (*Config, error) {
	if req.Getenv == nil {
		req.Getenv = os.Getenv
	}
	rep := &report{}
	sources := sourceReader{report: rep, readFile: readFile}
	sources.readAll(req)

	c := checker{report: rep, table: newTable(), variables: variables{getenv: req.Getenv}, layers: newLayers()}
	var sections []section
	for _, doc := range sources.documents {
		sections = append(sections, c.sections(doc)...)
	}
	domain := c.chooseDomain(req.Domain, sections)
	c.checkSections(sections, domain.id)

	config := build(rep, c.table, domain, c.layers.assignments())
	if len(rep.errors) > 0 {
		return nil, rep.sorted(rep.errors)
	}
	config.Warnings, config.Doubts, config.refusals = rep.sorted(rep.warnings), rep.sorted(rep.doubts), rep.sorted(rep.refusals)
	return config, nil
}
