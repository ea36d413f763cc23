// Package size reads and prints the sizes that command lines take.
package size

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Bytes is a size that can be a flag. It is under 2 GiB, like a DDS sample.
type Bytes int

// The multiples are powers of 1024 however they are spelt, as in ddsperf.
const (
	K Bytes = 1 << 10
	M Bytes = 1 << 20
)

// Set reads a size such as 32, 64k or 1MB.
func (b *Bytes) Set(text string) error {
	digits := strings.TrimRight(text, "kKMiB ")
	var unit Bytes
	switch strings.TrimSpace(text[len(digits):]) {
	case "", "B":
		unit = 1
	case "k", "K", "kB", "KB", "KiB":
		unit = K
	case "M", "MB", "MiB":
		unit = M
	}
	count, err := strconv.ParseUint(digits, 10, 64)
	if unit == 0 || errors.Is(err, strconv.ErrSyntax) {
		return errors.New("want a whole number of bytes, such as 32, 64k or 1M")
	}
	if count > uint64(math.MaxInt32/unit) {
		return errors.New("want less than 2048M")
	}
	*b = Bytes(count) * unit
	return nil
}

// String uses the largest unit that divides the size.
func (b Bytes) String() string {
	switch {
	case b >= M && b%M == 0:
		return fmt.Sprintf("%dMB", b/M)
	case b >= K && b%K == 0:
		return fmt.Sprintf("%dkB", b/K)
	default:
		return fmt.Sprintf("%dB", int(b))
	}
}

// Type names the kind of flag.
func (Bytes) Type() string { return "size" }
