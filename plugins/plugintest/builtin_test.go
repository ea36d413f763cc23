package plugintest_test

import (
	"testing"

	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/udp"
)

func TestUDPKeepsTheContract(t *testing.T) {
	plugintest.Transport(func() transports.Transport { return udp.New() }, plugintest.Options{}).Test(t)
}
