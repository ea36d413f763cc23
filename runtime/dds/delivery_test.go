package dds_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// Each seed picks a network, a number of readers, sample sizes and pauses.
// Discovery runs over the same network as the data.
func TestExactlyOnceInOrderOnBadNetworks(t *testing.T) {
	const seeds = 1200 / scaleDown
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		network := simnet.Conditions{
			Delay:       time.Duration(1+random.IntN(200)) * 100 * time.Microsecond,
			Jitter:      time.Duration(random.IntN(100)) * 100 * time.Microsecond,
			Loss:        float64(seed%7) * 0.05,
			Duplication: random.Float64() * 0.3,
		}
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			simulateSeed(t, seed, network, func(t *testing.T, w *world) { deliverAtRandom(t, w, random) })
		})
	}
}

func deliverAtRandom(t *testing.T, w *world, random *rand.Rand) {
	const messages = 40
	policies := lossless()
	if random.IntN(2) == 0 {
		policies = append(policies, qos.Batched())
	}
	writer := w.node("<Internal><Watermarks><WhcHigh>40kB</></></>").writer(policies...)
	readers := make([]*reader, 1+random.IntN(2))
	for i := range readers {
		readers[i] = w.node().reader(lossless()...)
	}
	awaitReaders(t, writer, len(readers))

	for n := range messages {
		write(t, writer, n, n+1, []int{0, 20, 1000, 1400, 9000}[random.IntN(5)])
		if random.IntN(4) == 0 {
			time.Sleep(time.Duration(random.IntN(20)) * ms)
		}
	}
	check(t, writer.WaitForAcks(within(t, time.Minute)))
	pass(time.Second) // for duplicates to straggle in

	for _, r := range readers {
		expect(t, r, 0, messages)
		if extra := numbers(t, r); len(extra) > 0 {
			t.Errorf("messages %v came again", extra)
		}
	}
}
