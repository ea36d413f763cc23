package interop

import (
	"path/filepath"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
)

func TestTheBuiltInsServedAsPluginsNeedNoMulticast(t *testing.T) {
	t.Parallel()
	file := save(t, filepath.Join(t.TempDir(), "shared.xml"), "<Discovery><ParticipantIndex>auto</ParticipantIndex></Discovery>")
	plugged := Gyre(t, file, `GYRE_URI=<Plugins><Transport Name="udp"/><Discovery Name="spdp"/></Plugins>`+listing("10.77.0.2"))
	link := linkOf(t, 1)
	for _, host := range link.both() {
		host.Drop("ip daddr 224.0.0.0/4")
	}
	requireFlow(t, link, plugged, plugged, 10*size.K)
	requireFlow(t, link, plugged, Cyclone(t, file), 10*size.K)
}
