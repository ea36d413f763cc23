package tcp

import (
	"errors"

	"github.com/gyredds/gyre/rtps"
)

// congest sends numbered messages until one is dropped, and returns how many were not.
func congest(n *node, peer rtps.Locator) (taken int) {
	n.t.Helper()
	for ; taken < 1000; taken++ {
		if err := n.trySend(peer, message(taken, maxMessage)); errors.Is(err, errCongested) {
			return taken
		}
	}
	n.t.Fatal("the queue has no bound")
	return 0
}
